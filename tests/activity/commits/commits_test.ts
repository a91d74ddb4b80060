import { assertEquals } from "@std/assert";
import * as fc from "fast-check";
import { spooledCommits } from "../../../src/activity/commits/commit_spool.ts";
import { committerOf } from "../../../src/activity/commits/committer.ts";
import { commitSites } from "../../../src/activity/commits/shell_command.ts";
import { catchUp } from "../../../src/activity/journal/catch_up.ts";
import { openJournal } from "../../../src/activity/journal/database.ts";
import { joinWords } from "../../../src/support/shell_words.ts";
import { Desk } from "../../control/delivery/desk.ts";

const COMMIT = "git commit -q --allow-empty";

/** Who made each commit, as hooks can tell at once. The journal must say the same once it has run. */
async function makersOf(desk: Desk, ids: string[]) {
  const spooled = [...spooledCommits(desk.stateDir).values()];
  using db = openJournal(desk.settings);
  const atOnce = ids.map((id) => committerOf(id, spooled, db)?.session);
  await catchUp(db, desk.settings, { logs: false });
  assertEquals(spooledCommits(desk.stateDir).size, 0);
  assertEquals(ids.map((id) => committerOf(id, [], db)?.session), atOnce);
  return atOnce;
}

Deno.test("each way to make a commit is put down to the session, and no other move of HEAD", async () => {
  await using desk = new Desk();
  const session = await desk.idle("s", desk.repository("api"));
  desk.repository("web");
  const change = (name) => `echo ${name} >${name} && git add ${name} && git commit -qm ${name}`;
  desk.sh(
    "api",
    `for b in one two three four; do git checkout -qb $b main && ${change("$b")}; done`,
  );
  desk.sh("api", `git checkout -q main && git config alias.ci commit && git clone -q . ../clone`);
  desk.write("api/release.sh", `${COMMIT} -m Release`);
  const ways = [
    ["api", "git merge -q four", undefined],
    ["api", change("quiet"), "s"],
    ["api", `${COMMIT} --amend -m "Other words"`, "s"],
    ["api", "git cherry-pick one >/dev/null 2>&1", "s"],
    ["api", "git revert --no-edit HEAD >/dev/null", "s"],
    ["api", "git merge -q --no-edit two", "s"],
    ["api", "git checkout -q three && git log -3", undefined],
    ["api", "git rebase -q main", "s"],
    ["api", "git ci -q --allow-empty -m Alias", "s"],
    ["api", "sh release.sh", "s"],
    ["api", `(cd ../web && ls) && ${COMMIT} -m "$(echo Sub)shell"`, "s"],
    ["api", `cd ../web | cat; timeout 9 ${COMMIT} -m "$(echo Pi)pe"`, "s"],
    ["web", `env -C ../web ${COMMIT} -m Wrapped`, "s"],
    ["web", `git -C ../web commit -q --allow-empty -m There`, "s"],
    [
      "web",
      `(cd ${desk.path("web")} && GIT_COMMITTER_DATE=2001-01-01T00:00Z ${COMMIT} -m Old)`,
      "s",
    ],
    ["tree", `git worktree add -q ../tree && cd ../tree && ${COMMIT} -m New`, "s"],
    ["web", `W=../web; git -C "$W" commit --allow-empty -m Printed`, "s"],
    ["clone", `cd ../clone && ${change("own")} && git pull -q --rebase`, "s"],
  ];
  const heads = [];
  for (const [folder, command] of ways) {
    await session.runs(command);
    heads.push(desk.head(folder));
  }
  const makers = await makersOf(desk, heads);
  assertEquals(ways.map(([, way], at) => [way, makers[at]]), ways.map((way) => way.slice(1)));
});

Deno.test("a person's commit is nobody's, even in the same second or during a call that only reads", async () => {
  await using desk = new Desk();
  const session = await desk.idle("s", desk.repository("api"));
  const byPerson = () => desk.sh("api", `${COMMIT} -m Mine && git rev-parse HEAD`);
  const before = byPerson();
  await session.runs(`${COMMIT} -m Fix`);
  const [own, after] = [desk.head("api"), byPerson()];
  const end = await session.begin("sleep 5; git log --grep commit | cat notes");
  const during = byPerson();
  await end(`[main ${during.slice(0, 7)}] Mine`);
  assertEquals(await makersOf(desk, [before, own, after, during]), [
    undefined,
    "s",
    undefined,
    undefined,
  ]);
});

Deno.test("of calls that run at once, the one with the better evidence made it", async () => {
  await using desk = new Desk();
  desk.repository("api");
  const [tests, a, b] = ["tests", "a", "b"].map((id) => desk.session(id, "api"));
  const commands = [`${COMMIT} -m "By a"`, `${COMMIT} -m "By b"`];
  const ends = [
    await tests.begin("npm test"),
    await a.begin(commands[0]),
    await b.begin(commands[1]),
  ];
  const ids = commands.map((command) => desk.sh("api", `${command} && git rev-parse HEAD`));
  for (const end of ends) await end();
  assertEquals(await makersOf(desk, ids), ["a", "b"]);
});

Deno.test("a subagent's commit is its session's, and an excluded project's is not kept", async () => {
  await using desk = new Desk();
  desk.settings.activity.exclude.push("secret");
  const session = await desk.idle("s", desk.repository("api"));
  await session.runs(`${COMMIT} -m Fix`, { agent_id: "helper" });
  await session.runs(`cd ../${desk.repository("secret")} && ${COMMIT} -m Hush`);
  const ids = [desk.head("api"), desk.head("api").slice(0, 5), desk.head("secret")];
  assertEquals(await makersOf(desk, ids), ["s", "s", undefined]);
});

Deno.test("with no hook before the call, its duration tells", async () => {
  await using desk = new Desk();
  const session = desk.session("s", desk.repository("api"), "cursor");
  const old = desk.sh(
    "api",
    `GIT_COMMITTER_DATE=2020-01-01T00:00Z ${COMMIT} -m Old; git rev-parse HEAD`,
  );
  const startedAt = Date.now();
  const command = `${COMMIT} -m Fix`;
  desk.sh("api", command);
  const call = { tool_name: "Shell", tool_input: { command }, tool_output: "" };
  await session.hook("postToolUse", { ...call, duration: Date.now() - startedAt + 60_000 });
  assertEquals(await makersOf(desk, [old, desk.head("api")]), [undefined, "s"]);
});

Deno.test("a log tells of the commits that no hook saw, and a ping then finds their session", async () => {
  await using desk = new Desk();
  desk.repository("api");
  const commitAt = (time) =>
    desk.sh("api", `GIT_COMMITTER_DATE=2026-05-06T${time}Z ${COMMIT} -m Work; git rev-parse HEAD`);
  const [quiet, byPerson] = [commitAt("12:00:02"), commitAt("12:00:30")];
  const lines = [];
  const log = (time, type, block) => {
    const message = { id: `m${lines.length}`, role: type, content: [block] };
    const place = { sessionId: "logged", cwd: desk.path("api"), uuid: `u${lines.length}` };
    lines.push(JSON.stringify({ type, message, ...place, timestamp: time }) + "\n");
    desk.write(".claude/projects/api/logged.jsonl", lines.join(""));
  };
  const call = (time, id, command) =>
    log(time, "assistant", { type: "tool_use", id, name: "Bash", input: { command } });
  const result = (time, id, content) =>
    log(time, "user", { type: "tool_result", tool_use_id: id, content });
  const known = () =>
    desk.json(["query", "SELECT id, session_id, evidence FROM commits ORDER BY at"]);

  call("2026-05-06T12:00:01.500Z", "1", `${COMMIT} -F notes`);
  result("2026-05-06T12:00:03Z", "1", "");
  call("2026-05-06T12:00:29Z", "2", "git log");
  result("2026-05-06T12:00:31Z", "2", `commit ${byPerson}`);
  call(new Date(), "3", "cd /gone && git commit -m Late");
  const first = { id: quiet, session_id: "logged", evidence: "command" };
  assertEquals(await known(), [first]);
  result(new Date(), "3", "[fix 1a2b3c4] Late\n 1 file changed");
  assertEquals(await known(), [first, { id: "1a2b3c4", session_id: "logged", evidence: "named" }]);

  const both = [await desk.idle("logged", "api"), await desk.idle("other", "api")];
  assertEquals(await desk.woken(both, { repo: "acme/api", commit: quiet }), ["logged"]);
  assertEquals(await desk.woken(both, { repo: "acme/api", commit: "1a2b3c4".padEnd(40, "0") }), [
    "logged",
  ]);
  assertEquals(await desk.woken(both, { repo: "acme/api", commit: byPerson }), ["other"]);
});

Deno.test("no text in quotes passes for a command, or hides the one around it", async () => {
  const text = fc.array(
    fc.constantFrom("git commit", "cd /x", ";", "&&", "\n", "'", '"', "\\", "(", " "),
  )
    .map((parts) => parts.join(""));
  await fc.assert(
    fc.property(text, (words) => {
      assertEquals(commitSites(joinWords(["echo", words]), "/r"), []);
      const command = joinWords(["git", "-C", "a b", "commit", "-m", words]);
      assertEquals(commitSites(`${command} 2>&1 | tail`, "/r"), [{
        folder: "/r/a b",
        isExplicit: true,
      }]);
    }),
    { seed: 7, numRuns: 300 },
  );
});
