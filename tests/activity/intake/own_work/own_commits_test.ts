import { assertEquals, assertMatch, assertStringIncludes } from "@std/assert";
import { BIN } from "../../../support/home.ts";
import { WarmHome } from "../../../support/warm_home.ts";
import { clientOf } from "../../../support/mcp_client.ts";

Deno.test("summary and search have the user's commits, each once, and not an agent's", async () => {
  await using home = new WarmHome();
  home.configure(
    `sources: { drop_folder: { path: "~/in" } }, activity: { git: true, shell: true },`,
  );
  home.write(".gitconfig", "[user]\nname = Tester\nemail = me+x@example.com\n");
  const sh = async (script: string) => {
    const shell = home.spawn(["sh", "-ec", script]);
    assertEquals(await shell.exited, 0, shell.stderr);
    return shell.stdout;
  };
  const commit = "git commit --allow-empty";
  const output = await sh(`
    export GIT_COMMITTER_DATE=@${Math.floor(Date.now() / 1000) - 60}
    git init -q -b main unvisited; git -C unvisited commit -q --allow-empty -m Unvisited
    git init -q -b main api; cd api
    ${commit} -q -m 'Start the café' -m 'Because of zebras.'
    ${commit} -q -m Theirs --author 'Other <not-me+x@example.com>'
    git switch -qc topic; ${commit} -q -m 'Fix login'
    unset GIT_COMMITTER_DATE; ${commit} -m 'By the agent'`);
  const call = { tool: "shell", input: { command: "git commit -m 'By the agent'" }, output };
  const record = { agent: "bot", session: "s", kind: "tool", cwd: home.path("api"), ...call };
  await home.run(["record"], { stdin: JSON.stringify(record) });
  const rebase = (when: number) =>
    `GIT_COMMITTER_DATE=@${Math.floor(Date.now() / 1000) + when} git rebase -qf main`;
  await sh(`cd api; ${rebase(10)}`);
  const subjects = async () =>
    (await home.json(["summary", "2d"])).you.commits.map(({ subject }) => subject).sort();
  assertEquals(await subjects(), ["Fix login", "Start the café"]);

  await sh(
    `cd api; ${rebase(20)}; git worktree add -q -b x/y ../side; cd ../side; ${commit} -m Side`,
  );
  assertEquals(await subjects(), ["Fix login", "Side", "Start the café"]);

  home.write(".bash_history", `#${Math.floor(Date.now() / 1000)}\nsudo make zebras\n`);
  const hits = await home.json(["search", "zebras"]);
  assertEquals(hits.map(({ agent }) => agent).sort(), ["git", "shell"]);
  const { stdout } = await home.run(["summary", "2d"]);
  assertMatch(stdout, /^1 session /m);
  assertMatch(stdout, /You {2}3 commits · 1 command\n[^]*- Side \(api, \w{7}\)[^]*Ran make \(1\)/);
  assertStringIncludes((await home.run(["summary", "2d", "--format", "md"])).stdout, "Fix login");

  const client = await clientOf(home, [BIN, "mcp"]);
  const answer = await client.callTool({ name: "summary", arguments: { period: "2d" } });
  await client.close();
  assertStringIncludes(JSON.stringify(answer), "Fix login");

  home.write(".gitconfig", "[user]\nuseConfigOnly = true\n");
  assertMatch(
    (await home.run(["doctor"])).stdout,
    /git: 1 repository; ~\/api: git has no user\.email/,
  );
});
