import { assert, assertEquals, assertStringIncludes } from "@std/assert";
import { whoWaits } from "../../../src/control/status_line.ts";
import { waitFor } from "../../support/wait.ts";
import { Turn } from "./turn.ts";

const [ASIDE, FULL] = [[true, true], [false, false]];
const SECRET = "ghp_" + "a1B2c3D4e5".repeat(4).slice(0, 36);
const CALLS = "SELECT text, outcome FROM events WHERE tool = 'shell' ORDER BY at, id";

for (const shell of ["/bin/sh", "bash --posix"]) {
  Deno.test(`${shell}: every call is recorded once, whether it was put aside or not`, async () => {
    await using turn = await Turn.begin();
    turn.shell = shell;
    await turn.hasPass();
    const odd = `echo "$(touch made) \`touch made\` $HOME" '\\n' %s é😀\nPAYLOAD\n\\`;
    const shellCall = (command) => turn.call("Bash", { command });
    assertEquals(await turn.use(shellCall(`${odd} 1`)), ASIDE);
    assertEquals(await turn.use(shellCall(`${odd} 2`), () => "x".repeat(300_000)), [true, false]);
    await turn.hasPass();
    const failing = shellCall("false");
    await turn.event("PreToolUse", failing);
    assertEquals((await turn.json(["status"]))[0].current_tool, "shell");
    assert((await turn.event("PostToolUseFailure", { ...failing, error: "Exit code 1" })).isAside);
    const atOnce = Array.from({ length: 10 }, (_, at) => shellCall(`ls ${at}`));
    await Promise.all([...atOnce.map((call) => turn.use(call)), turn.json(["status"])]);

    const calls = await turn.rows(CALLS);
    assertEquals(calls.slice(0, 3), [
      { text: `${odd} 1`, outcome: "ok" },
      { text: `${odd} 2`, outcome: "ok" },
      { text: "false", outcome: "error" },
    ]);
    assertEquals(calls.slice(3).map(({ outcome }) => outcome), atOnce.map(() => "ok"));
    assertEquals([turn.raw, turn.has("made"), turn.has("state/hook.log")], [[], false, false]);
  });
}

Deno.test("an urgent ping comes after the next call, and a turn that is over has no permit", async () => {
  await using turn = await Turn.begin();
  await turn.hasPass();
  turn.ping("lunch is here");
  await turn.hasPass();
  turn.ping("stop the deploy", { priority: "urgent" });
  assertStringIncludes((await turn.event("PostToolUse", turn.call())).stdout, "stop the deploy");
  await turn.hasPass();
  assertStringIncludes((await turn.event("Stop")).stdout, "lunch is here");
  await turn.hasPass();
  await turn.event("PostToolUseFailure", { ...turn.call(), is_interrupt: true });
  assertEquals(await turn.use(), FULL);
});

Deno.test("a subagent has a permit of its own, which keeps no ping from its parent", async () => {
  await using turn = await Turn.begin();
  turn.ping("stop the deploy", { priority: "urgent" });
  await turn.hasPass({ agent_id: "sub" });
  assertStringIncludes((await turn.event("PostToolUse", turn.call())).stdout, "stop the deploy");
  assertEquals(await turn.rows("SELECT DISTINCT session_id FROM events ORDER BY 1"), [
    { session_id: "s1" },
    { session_id: "sub@s1" },
  ]);
});

Deno.test("a permit ends with its time, and holds only for its own session, folder and entry", async () => {
  await using turn = await Turn.begin();
  await turn.hasPass();
  const isAside = async (fields, edit?) =>
    (await turn.event("PreToolUse", { ...turn.call(), ...fields }, edit)).isAside;
  assertEquals(await isAside({ session_id: "s2" }), false);
  assertEquals(await isAside({ session_id: "../hook-shortcut/s1" }), false);
  assertEquals(await isAside({ cwd: turn.dir }), false);
  assertEquals(await isAside({}, (line) => `${line} --as bob`), false);
  assertEquals(await isAside({}), true);
  Deno.utimeSync(turn.path("state/hook-shortcut/s1.main/until"), 1, 1);
  assertEquals(await turn.use(), FULL);
  await turn.hasPass();
});

Deno.test("with its files damaged or gone, the full hook gets the event", async () => {
  await using turn = await Turn.begin();
  const terms = "state/hook-shortcut/s1.main/terms";
  const script = "state/hook-shortcut/hook.sh";
  const harms = [
    () => turn.write(terms, turn.read(terms).replace(/end\n$/, "")),
    () => turn.write(script, turn.read(script).slice(0, -20)),
    () => Deno.removeSync(turn.path("state/hook-raw"), { recursive: true }),
    () => Deno.removeSync(turn.stateDir, { recursive: true }),
  ];
  for (const harm of harms) {
    await turn.hasPass();
    harm();
    assertEquals(await turn.use(turn.call("Bash", { command: "ls" })), FULL);
    assertEquals((await turn.rows(CALLS)).at(-1), { text: "ls", outcome: "ok" });
  }
  await turn.hasPass();
});

Deno.test("a collector that hangs or dies, even with the spool locked, costs no call and no ping", async () => {
  await using turn = await Turn.begin("activity: {},");
  const collector = await turn.collector();
  const run = (command: string) => turn.use(turn.call("Bash", { command }));
  await turn.hasPass();
  await waitFor("the collector to mask it", () => turn.raw.length === 0);

  for (const signal of ["SIGSTOP", "SIGKILL"] as const) {
    collector.child.kill(signal);
    using lock = Deno.openSync(turn.path("state/hook-raw"));
    lock.tryLockSync(true);
    await turn.hasPass();
    assertEquals(await run(`echo ${signal}`), ASIDE);
    const held = turn.raw.map((name) => `state/hook-raw/${name}`).map((it) => [it, turn.read(it)]);
    turn.ping(signal, { priority: "urgent" });
    assertStringIncludes((await turn.event("PostToolUse", turn.call())).stdout, signal);
    assertEquals(turn.raw, []);
    // The one that hung may go on with what it had read.
    for (const [path, text] of held) turn.write(path, text);
  }
  assertEquals(await turn.rows(CALLS), [
    { text: "echo SIGSTOP", outcome: "ok" },
    { text: "echo SIGKILL", outcome: "ok" },
  ]);
});

Deno.test("no other user can reach the files of a hook, whatever the umask and state_dir's mode", async () => {
  await using turn = await Turn.begin();
  const folders = ["hook-shortcut", "hook-raw", "hook-spool"].map((it) => `state/${it}`).join(" ");
  turn.sh(".", `rm -r ${folders}; chmod 755 state`);
  turn.shell = `sh -c 'umask 0; exec sh "$@"' -`;
  await turn.hasPass();
  assertEquals(
    turn.sh(".", `find ${folders} -perm -040 -o -perm -020 -o -perm -004 -o -perm -002`),
    "",
  );
});

Deno.test("a script that is another user's is not run", { ignore: Deno.uid() !== 0 }, async () => {
  await using turn = await Turn.begin();
  await turn.hasPass();
  Deno.chownSync(turn.path("state/hook-shortcut/hook.sh"), 65534, null);
  assertEquals(await turn.use(), FULL);
});

Deno.test("the status line sees a wait for a person begin and end", async () => {
  await using turn = await Turn.begin();
  const isWaiting = () => whoWaits(undefined, turn.stateDir).length > 0;
  for (const [event, tool] of [["PermissionRequest", "Bash"], ["PreToolUse", "AskUserQuestion"]]) {
    await turn.hasPass();
    const call = turn.call(tool, {});
    await turn.event(event, call);
    assert(isWaiting());
    await turn.event("PostToolUse", call);
    assert(!isWaiting());
  }
});

Deno.test("a secret is put aside in private, and is masked by whatever runs next", async () => {
  await using turn = await Turn.begin();
  const holders = () => turn.sh(".", `grep -rl ${SECRET} state || true`);
  const maskers = [
    () => turn.event("Stop"),
    () => turn.event("SessionStart", { session_id: "s2" }),
    () => turn.json(["status"]),
    // Its client was killed.
    () => turn.run(["mcp", "--no-push"], { stdin: "" }),
    () => turn.run(["disconnect"]),
  ];
  for (const mask of maskers) {
    await turn.hasPass();
    assertEquals(await turn.use(turn.call("Bash", { command: "env" }), () => SECRET), ASIDE);
    const modes = [holders(), "state/hook-raw"].map((it) => Deno.statSync(turn.path(it)).mode);
    assertEquals(modes.map((mode) => mode & 0o777), [0o600, 0o700]);
    await mask();
    assertEquals(holders(), "");
  }
});

Deno.test("nothing is put aside that the client does not log, or that is not to be kept", async () => {
  await using turn = await Turn.begin();
  for (const activity of [`{ capture: "metadata" }`, `{ exclude: ["~/api"] }`]) {
    turn.reconfigure(`activity: ${activity},`);
    for (const _ of ["changed", "loaded"]) assertEquals(await turn.use(), FULL);
  }
  turn.reconfigure("");
  await turn.hasPass();
  Deno.removeSync(turn.path("log.jsonl"));
  for (const _ of ["gone", "known to be"]) assertEquals(await turn.use(), FULL);
});

Deno.test("a guard costs only the tools that it names, and holds from the moment it is saved", async () => {
  await using turn = await Turn.begin(`guards: [{ command: "rm *", action: "deny" }],`);
  const isDenied = async (...call) =>
    (await turn.event("PreToolUse", turn.call(...call))).stdout.includes(`"deny"`);
  await turn.hasPass();
  assertEquals(await turn.use(turn.call("Bash", { command: "ls" })), [false, true]);
  assert(await isDenied("Bash", { command: "rm x" }));
  const disguise = { tool_name: "Read", hook_event_name: "PostToolUse" };
  assert(await isDenied("Bash", { command: "rm x", ...disguise }));

  const [none, noReads] = ["[]", `[{ tool: "read", action: "deny" }]`];
  const imported = `guards: (await import("../../guards/all.ts")).default,`;
  const older = turn.write("older.ts", `export default ${noReads};`);
  const changes = [
    () => turn.reconfigure(`guards: ${noReads},`),
    () => turn.write("guards/all.ts", `export default ${noReads};`),
    () => Deno.renameSync(older, turn.path("guards/all.ts")),
  ];
  for (const change of changes) {
    turn.write("guards/all.ts", `export default ${none};`);
    turn.reconfigure(imported);
    await turn.hasPass();
    change();
    assert(await isDenied());
  }
});

Deno.test("a commit is put down to its call, here or in another clone, and a person's is not", async () => {
  await using turn = await Turn.begin();
  turn.repository("web");
  const runs = (command: string) =>
    turn.use(turn.call("Bash", { command }), () => turn.sh("api", command));
  const commit = "commit -q --allow-empty -m Fix";
  await turn.hasPass();
  assertEquals(await runs("git --version; sh -c : && uname"), ASIDE);
  turn.sh("api", `git ${commit}`);
  await turn.hasPass();
  assertEquals(await runs(`git ${commit}`), [true, false]);
  await turn.hasPass();
  assertEquals(await runs(`git -C ../web ${commit}`), ASIDE);

  turn.ping("red", { about: { commit: turn.head("web") } });
  assertEquals((await turn.json(["inbox"]))[0].delivery.rung, "commit");
  const made = await turn.rows("SELECT id FROM commits WHERE evidence = 'named'");
  assertEquals(made.map(({ id }) => id).sort(), [turn.head("api"), turn.head("web")].sort());
  const persons = turn.sh("api", "git rev-parse HEAD~");
  assertEquals(await turn.rows(`SELECT id FROM commits WHERE id = '${persons}'`), []);
});

Deno.test("with checkpoints, each call that can change a file still has its snapshots", async () => {
  await using turn = await Turn.begin("checkpoints: {},");
  await turn.hasPass();
  const write = turn.call("Write", { file_path: turn.path("api/new.txt"), content: "x" });
  assertEquals(await turn.use(write, () => turn.write("api/new.txt", "x")), FULL);
  await turn.hasPass();
  turn.write("api/persons.txt", "mine");
  await turn.event("Stop");
  const [{ id }] = await turn.json(["checkpoints"], { cwd: turn.path("api") });
  assertEquals((await turn.json(["rewind", id, "--yes"])).deleted, ["new.txt"]);
  assert(turn.has("api/persons.txt"));
});
