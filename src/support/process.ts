// Finds an agent's process, and tells later whether that same process still runs.

export interface AgentProcess {
  pid: number;
  /** Tells it from a later process with the same pid: `<pid namespace> <start time>`. */
  started: string;
}

interface ProcessInfo {
  name: string;
  parent: number;
  startTime: string;
}

/** What may stand between an agent and its hook, and ends with the hook. */
const GO_BETWEEN = /^-?(?:(?:ba|da|z|k|c|tc|fi|a)?sh|nu|pwsh|env|timeout|nice|sudo|agent-watcher)$/;
const MAX_ANCESTORS = 8;

/** Whether looking at a process takes only a file read, and not a run of `ps`. */
export const HAS_PROC = Deno.build.os === "linux";

function askProc(pid: number): ProcessInfo | undefined {
  const stat = Deno.readTextFileSync(`/proc/${pid}/stat`);
  const nameEnd = stat.lastIndexOf(")");
  const fields = stat.slice(nameEnd + 2).split(" ");
  if (fields[0] === "Z") return undefined;
  const name = stat.slice(stat.indexOf("(") + 1, nameEnd);
  return { name, parent: Number(fields[1]), startTime: fields[19] };
}

function askPs(pid: number): ProcessInfo | undefined {
  const { stdout } = new Deno.Command("/bin/ps", {
    args: ["-o", "state=,ppid=,lstart=,comm=", "-p", String(pid)],
    env: { LC_ALL: "C", TZ: "UTC" },
  }).outputSync();
  const [state, parent, ...rest] = new TextDecoder().decode(stdout).trim().split(/\s+/);
  if (!parent || state.startsWith("Z")) return undefined;
  const name = rest.slice(5).join(" ").split("/").at(-1)!;
  return { name, parent: Number(parent), startTime: rest.slice(0, 5).join(" ") };
}

function inspect(pid: number): ProcessInfo | undefined {
  try {
    return HAS_PROC ? askProc(pid) : askPs(pid);
  } catch {
    return undefined;
  }
}

function pidNamespace(): string {
  try {
    return Deno.readLinkSync("/proc/self/ns/pid");
  } catch {
    return "host";
  }
}

/** The process that has this pid now. */
export function processWithPid(pid: number): AgentProcess | undefined {
  const info = inspect(pid);
  return info && { pid, started: `${pidNamespace()} ${info.startTime}` };
}

/** The agent that ran this hook: the nearest ancestor that is not a shell. */
export function findAgentProcess(): AgentProcess | undefined {
  for (let pid = Deno.ppid, step = 0; pid > 1 && step < MAX_ANCESTORS; step++) {
    const info = inspect(pid);
    if (!info) return undefined;
    if (!GO_BETWEEN.test(info.name)) return { pid, started: `${pidNamespace()} ${info.startTime}` };
    pid = info.parent;
  }
}

/** Undefined for a process in another container, which cannot be seen from here. */
export function isRunning({ pid, started }: AgentProcess): boolean | undefined {
  const prefix = `${pidNamespace()} `;
  return started.startsWith(prefix) ? started === prefix + inspect(pid)?.startTime : undefined;
}
