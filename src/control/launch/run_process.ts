// A run outlives a reload or a restart of the collector, so all that is known of it is in files.
import { makeFolder } from "../../support/atomic_file.ts";
import { unlessMissing } from "../../support/errors.ts";
import { type AgentProcess, isRunning, processWithPid } from "../../support/process.ts";

/** From being asked to end, to being killed. */
export const GRACE_SECONDS = 5;

/**
 * A shell function that prints the process groups of a run's commands, as `kill` takes them. Clients
 * give each command a group of its own, and not all end it. A command whose client has crashed is
 * no longer below the process `$top`, so it is known by the variable that it inherited.
 */
const COMMAND_GROUPS = `
  command_groups() {
    mark="AGENT_WATCHER_RUN=\${files##*/}"
    if [ -r /proc/self/environ ]; then
      marked=$(grep -lsF "$mark" /proc/[0-9]*/environ | cut -d/ -f3)
    else
      marked=$(ps axeww -o pid= -o command= | grep -F " $mark" | awk '{ print $1 }')
    fi
    ps -A -o pid= -o ppid= -o pgid= | awk -v top="$top" -v roots="$(echo $top $marked)" '
      BEGIN { for (i = split(roots, list); i > 0; i--) isRoot[list[i]] = 1 }
      { parent[$1] = $2; group[$1] = $3 }
      END {
        for (pid in group) {
          for (above = pid + 0; above > 1 && !(above in isRoot);) above = parent[above]
          if ((above in isRoot) && group[pid] != top && group[pid] > 1) print -group[pid]
        }
      }'
  }`;

/**
 * Leads the run's process group, and ends it on time even while no collector runs. The text is
 * fixed: the client's command is only its arguments, and the prompt only a file.
 */
const KEEPER = `
  read -r go || exit
  seconds=$1 files=$2 top=$$
  shift 2
  ${COMMAND_GROUPS}
  end_groups() {
    trap '' TERM
    groups=$(command_groups)
    kill -s TERM -- $groups 0
    sleep ${GRACE_SECONDS}
    kill -s KILL -- $groups $(command_groups) 0
  }
  (sleep "$seconds"; [ -e "$files/exit" ] || : >"$files/timed_out"; end_groups) &
  trap : TERM
  AGENT_WATCHER_RUN=\${files##*/} "$@" <"$files/prompt" >"$files/stdout" 2>"$files/stderr"
  echo $? >"$files/exit"
  sleep 2
  end_groups`;

interface RunCommand {
  command: string[];
  folder: string;
  env: Record<string, string>;
  prompt: string;
  timeoutSeconds: number;
}

export interface Ending {
  /** Absent where the whole group was killed, or the machine went down. */
  code?: number;
  timedOut: boolean;
}

/** Starts a run once `onReady` has noted its process, so that a crash leaves none unknown. */
export async function startProcess(
  files: string,
  { command, folder, env, prompt, timeoutSeconds }: RunCommand,
  onReady: (process: AgentProcess) => void,
): Promise<void> {
  makeFolder(files, 0o700);
  for (const [name, text] of Object.entries({ prompt, stdout: "", stderr: "" })) {
    Deno.writeTextFileSync(`${files}/${name}`, text, { mode: 0o600 });
  }
  // The keeper is a shell that starts the client, notes its exit code and enforces the timeout.
  const keeper = new Deno.Command("/bin/sh", {
    args: ["-c", KEEPER, "agent-watcher-run", String(timeoutSeconds), files, ...command],
    cwd: folder,
    clearEnv: true,
    env,
    detached: true,
    stdin: "piped",
    stdout: "null",
    stderr: "null",
  }).spawn();
  const gate = keeper.stdin.getWriter();
  try {
    const process = processWithPid(keeper.pid);
    if (!process) throw new Error("its process ended at once");
    onReady(process);
    await gate.write(new TextEncoder().encode("\n"));
  } finally {
    await gate.close().catch(() => {});
    keeper.unref();
  }
}

/** Undefined while it runs. */
export function endingOf(files: string, process: AgentProcess): Ending | undefined {
  const isAlive = isRunning(process) === true;
  const exit = unlessMissing(() => Deno.readTextFileSync(`${files}/exit`));
  const timedOut = unlessMissing(() => Deno.statSync(`${files}/timed_out`)) !== undefined;
  // After a timeout the work tree is not free until the last of the group is gone.
  if (isAlive && (timedOut || !exit)) return undefined;
  return { code: exit ? Number(exit) : undefined, timedOut };
}

/** For a run that its keeper has not ended: `sleep` stands still while the machine sleeps. */
export function killOverdue(files: string, process: AgentProcess): void {
  if (!isRunning(process)) return;
  unlessMissing(() => Deno.writeTextFileSync(`${files}/timed_out`, ""));
  killWhatIsLeft(files, process.pid);
  unlessMissing(() => Deno.kill(-process.pid, "SIGKILL"));
}

/** Kills a run's commands where its keeper cannot. `keeper` is its pid, if it still lives. */
export function killWhatIsLeft(files: string, keeper?: number): void {
  const script = `files=$1 top=$2; ${COMMAND_GROUPS}; kill -s KILL -- $(command_groups)`;
  new Deno.Command("/bin/sh", {
    args: ["-c", script, "agent-watcher-run", files, String(keeper ?? "")],
    detached: true,
  }).outputSync();
}
