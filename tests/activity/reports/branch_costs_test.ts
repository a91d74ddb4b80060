import { assertEquals } from "@std/assert";
import { branchCosts, costs } from "../../../src/activity/reports/costs.ts";
import { costsCsv } from "../../../src/activity/reports/export/costs_csv.ts";
import { at, Fixture, lines } from "../journal/fixture.ts";
import { claude, codex } from "../journal/logs.ts";

const byBranch = ({ db }) =>
  costs(db, { by: "branch" }).rows.map((
    row,
  ) => [row.repo ?? row.project, row.key, row.total_tokens])
    .sort();

function repository(journal, name, remote) {
  const cwd = `${journal.dir}/${name}`;
  Deno.mkdirSync(cwd);
  const git = (second, ...args) => {
    const env = { HOME: journal.dir, PATH: Deno.env.get("PATH"), GIT_COMMITTER_DATE: at(second) };
    args = ["-c", "user.name=A", "-c", "user.email=a@example.com", ...args];
    assertEquals(new Deno.Command("git", { args, cwd, env, clearEnv: true }).outputSync().code, 0);
  };
  git(-10, "init", "-b", "main");
  git(-10, "commit", "--allow-empty", "-m", "first");
  git(-10, "remote", "add", "origin", remote);
  return { cwd, git };
}

const reply = (second, fields) => ({ ...claude.reply(second, "done"), ...fields });

Deno.test("a request counts for its own branch, in its own repository, whichever the clone", async () => {
  using journal = new Fixture();
  const api = repository(journal, "api", "git@github.com:acme/api.git").cwd;
  const clone = repository(journal, "second", "https://github.com/acme/api").cwd;
  const web = repository(journal, "web", "git@github.com:acme/web.git").cwd;
  const branches = ["main", "fix", "fix", "HEAD"];
  await journal
    .write(
      claude.path(),
      lines(...branches.map((gitBranch, n) => reply(n, { cwd: api, gitBranch }))),
    )
    .write(claude.path("s2"), lines(reply(5, { sessionId: "s2", cwd: clone, gitBranch: "fix" })))
    .write(claude.path("s3"), lines(reply(6, { sessionId: "s3", cwd: web, gitBranch: "fix" })))
    .catchUp();
  assertEquals(byBranch(journal), [
    ["github.com/acme/api", "fix", 345],
    ["github.com/acme/api", "main", 115],
    ["github.com/acme/api", "unknown", 115],
    ["github.com/acme/web", "fix", 115],
  ]);
  const report = costs(journal.db, { by: "branch" });
  assertEquals(report.totals, costs(journal.db).totals);
  assertEquals(branchCosts(journal.db, ["fix"]), report.rows.filter(({ key }) => key === "fix"));
  assertEquals(costsCsv(report, "branch").split("\r\n", 2).map((row) => row.split(",", 3)), [
    ["branch", "project", "repo"],
    ["fix", "api", "github.com/acme/api"],
  ]);
});

Deno.test("where a log names only the first branch, git tells of the switches, and that outlasts the work tree", async () => {
  using journal = new Fixture();
  const { cwd, git } = repository(journal, "api", "git@github.com:acme/api.git");
  git(5, "switch", "-c", "fix");
  git(25, "switch", "main");
  const turns = [1, 10, 20, 30, 40].flatMap((second, n) => codex.turn(second, `t${n}`, n + 1));
  await journal.write(codex.path("s1"), lines(codex.meta(0, "s1", { cwd }), ...turns)).catchUp();
  const expected = [["github.com/acme/api", "fix", 220], ["github.com/acme/api", "main", 330]];
  assertEquals(byBranch(journal), expected);
  Deno.removeSync(cwd, { recursive: true });
  journal.db.exec("DELETE FROM log_files");
  assertEquals(byBranch(await journal.catchUp()), expected);
});

Deno.test("a request that a release stored counts for its session's branch until its log is read again", async () => {
  using journal = new Fixture();
  await journal.write(claude.path(), lines(reply(1, {}), reply(2, { gitBranch: "fix" }))).catchUp();
  journal.db.exec("UPDATE usage SET branch = NULL; DELETE FROM log_files");
  assertEquals(byBranch(journal), [["api", "fix", 230]]);
  assertEquals(byBranch(await journal.catchUp()), [["api", "fix", 115], ["api", "main", 115]]);
});
