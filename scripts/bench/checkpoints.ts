import { checkpointHook } from "../../src/activity/checkpoints/capture/on_hook.ts";
import { explain } from "../../src/activity/checkpoints/explain/explain.ts";
import type { CheckpointSettings } from "../../src/activity/checkpoints/settings.ts";
import { addChange, claim, STRENGTH } from "../../src/activity/checkpoints/store/changes.ts";
import { Store } from "../../src/activity/checkpoints/store/store.ts";
import { HookHome } from "../../tests/support/hooks.ts";
import { alternate, figure, millisecondsOf, report, ROUNDS } from "./measure.ts";

const FILES = Number(Deno.env.get("BENCH_FILES") ?? 50_000);
const OLD_SESSIONS = 1_000;
const FILE_BYTES = 3_000;

const pathOf = (n: number): string => `part${n % 20}/folder${n % 1_000}/file${n}.txt`;

function git(home: HookHome, ...args: string[]): void {
  const { success, stderr } = new Deno.Command("git", {
    args: ["-C", home.path("repo"), "-c", "user.name=T", "-c", "user.email=t@example.com", ...args],
    clearEnv: true,
    env: home.env,
  }).outputSync();
  if (!success) throw new Error(new TextDecoder().decode(stderr));
}

function makeRepository(home: HookHome): void {
  for (let n = 0; n < FILES; n++) {
    const line = `const value = "${crypto.randomUUID()}";\n`;
    home.write(`repo/${pathOf(n)}`, line.repeat(FILE_BYTES / line.length));
  }
  git(home, "init", "-q");
  git(home, "-c", "core.bigFileThreshold=1", "add", "-A");
  git(home, "commit", "-qm", "All");
}

/** Each wrote five files. They are put into the store directly, since real turns would take minutes. */
async function addOldSessions(settings: CheckpointSettings, root: string): Promise<void> {
  using store = Store.open(settings);
  const shadow = store.shadowOf(root);
  for (let n = 0; n < OLD_SESSIONS; n++) {
    const after = await shadow.write("100644", new TextEncoder().encode(`old work ${n}\n`));
    store.together(() => {
      const { number } = store.first<{ number: number }>(
        `INSERT INTO turns (id, root, agent, session, cwd, at, ended_at, prompt, start_seq, end_seq)
         SELECT ?1, root, agent, ?1, cwd, at, at, 'old work', 0, 1 FROM turns LIMIT 1
         RETURNING number`,
        `old-${n}`,
      )!;
      for (let file = 0; file < 5; file++) {
        const change = addChange(store, root, 1, { path: pathOf(n + file), before: null, after });
        claim(store, { number }, change, STRENGTH.edited, true);
      }
    });
  }
}

export async function benchCheckpoints(): Promise<void> {
  await using home = new HookHome("checkpoints: {},");
  const root = home.path("repo");
  makeRepository(home);
  const [fresh, aged] = [home.stateDir, home.path("aged")].map((stateDir): CheckpointSettings => ({
    stateDir,
    activity: { capture: "full", exclude: [] },
    checkpoints: { keepDays: 30, maxFileBytes: 5 * 2 ** 20, exclude: [] },
  }));
  const payload = { session_id: "s1", cwd: root, prompt: "work" };
  const hook = (settings: CheckpointSettings, event: string): Promise<void> =>
    checkpointHook(settings, "claude", event, payload);
  // On a slow machine the first snapshot takes more than one hook.
  const first = (settings: CheckpointSettings): Promise<void> =>
    hook(settings, "UserPromptSubmit").catch(() => hook(settings, "UserPromptSubmit"));
  const firstMs = await millisecondsOf(() => first(fresh));
  console.log(`The first snapshot of ${figure(FILES)} files: ${figure(firstMs)} ms`);
  await first(aged);
  await addOldSessions(aged, root);

  let edits = 0;
  const edit = (): void => {
    for (const path of [...[1, 2, 3, 4, 5].map(() => pathOf(++edits % FILES)), `new${edits}`]) {
      Deno.writeTextFileSync(`${root}/${path}`, `edit ${edits}\n`, { append: true });
    }
  };
  const turnEnd = async (settings: CheckpointSettings): Promise<number> => {
    await hook(settings, "UserPromptSubmit");
    edit();
    return millisecondsOf(() => hook(settings, "Stop"));
  };
  git(home, "status");
  const times = await alternate({
    status: () => (edit(), millisecondsOf(() => git(home, "status"))),
    fresh: () => turnEnd(fresh),
    aged: () => turnEnd(aged),
    async hook(): Promise<number> {
      await hook(fresh, "UserPromptSubmit");
      edit();
      return millisecondsOf(() => home.hook("claude", "Stop", payload));
    },
  }, ROUNDS * 2);

  const status = { unit: "ms", peer: "git status", theirs: times.status };
  const work = "A snapshot after 5 edits and a new file";
  report({ ...status, work, ours: times.fresh, target: { atMost: 2.5 } });
  report({
    ...status,
    work: "The same as a whole hook, with the program's start",
    ours: times.hook,
  });
  report({
    work: `The same with ${figure(OLD_SESSIONS)} old sessions`,
    unit: "ms",
    ours: times.aged,
    peer: "with none",
    theirs: times.fresh,
    // Two equal medians differ by up to a tenth.
    target: { atMost: 1.1 },
  });
  git(home, "commit", "-qam", "Edits");
  for (const when of ["the first time", "again"]) {
    const ms = await millisecondsOf(() => explain(aged, root, "HEAD"));
    console.log(`explain HEAD beside those sessions, ${when}: ${figure(ms)} ms`);
  }
}
