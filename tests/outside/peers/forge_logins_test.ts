// Tokens from the real `gh` and `glab`, each in a throwaway HOME.
import { assertEquals } from "@std/assert";
import { Forges } from "../../../src/pings/forges/forges.ts";
import { faultOf } from "../../pings/forges/contract.ts";
import { GitHubStandIn } from "../../support/github.ts";
import { GitLabStandIn } from "../../support/gitlab.ts";
import { Home, ROOT } from "../../support/home.ts";

const BIN = `${ROOT}/.cache/conda/bin`;
/** Without these, the programs call their makers. */
const QUIET = {
  GH_NO_UPDATE_NOTIFIER: "1",
  GH_TELEMETRY: "false",
  GLAB_CHECK_UPDATE: "false",
  GLAB_SEND_TELEMETRY: "false",
};

async function run(home, [name, ...args], stdin = undefined) {
  const program = home.spawn([`${BIN}/${name}`, ...args], { stdin, env: QUIET });
  assertEquals(await program.exited, 0, program.stderr);
}

function forgesIn(home, hosts = {}, env = {}) {
  return new Forges({ hosts, env: { ...home.env, PATH: `${BIN}:${home.env.PATH}`, ...env } });
}

const loginAt = async (forges, host) => (await (await forges.open(host)).me()).login;

/** `gh auth login` would ask the host, so this writes what it would have stored. */
function logInToGh(home, host, token) {
  home.write(".config/gh/config.yml", 'version: "1"\n');
  const account = `    user: me\n    oauth_token: ${token}\n`;
  const users = `    users:\n        me:\n            oauth_token: ${token}\n`;
  home.write(".config/gh/hosts.yml", `${host}:\n${account}${users}`);
}

Deno.test("gh gives the token of each host, and a newer one after a 401", async () => {
  await using server = new GitHubStandIn();
  for (const host of ["github.com", "git.corp.test"]) {
    await using home = new Home();
    const hosts = { [host]: { kind: "github", api: server.api } };
    await faultOf(() => loginAt(forgesIn(home, hosts), host), "no_login");
    const forges = forgesIn(home, hosts);
    for (server.token of ["gho_first", "gho_renewed"]) {
      logInToGh(home, host, server.token);
      assertEquals(await loginAt(forges, host), "me");
    }
    assertEquals(forgesIn(home).settingsOf(host).kind, "github");
  }
});

Deno.test("a host that glab is logged in to needs no entry", async () => {
  await using home = new Home();
  await using server = new GitLabStandIn();
  const where = ["--hostname=lab.test", `--api-host=${new URL(server.url).host}`];
  await run(
    home,
    ["glab", "auth", "login", ...where, "--api-protocol=http", "--stdin"],
    server.token,
  );
  const { forge, repo } = await forgesIn(home).locate("git@lab.test:acme/api.git");
  assertEquals((await forge.repository(repo)).defaultBranch, "main");

  // An OAuth token comes through glab's helper.
  const set = (key, value) => run(home, ["glab", "config", "set", key, value, "--host=lab.test"]);
  await set("is_oauth2", "true");
  await set("client_id", "an-app");
  await set("oauth2_expiry_date", "01 Jan 60 00:00 UTC");
  await set("token", server.token = "from-oauth");
  assertEquals((await forge.me()).login, "me");
});

Deno.test("a token in a variable goes to its own host, though the programs give it for any", async () => {
  await using home = new Home();
  await using github = new GitHubStandIn();
  await using gitlab = new GitLabStandIn();
  await run(home, ["glab", "config", "set", "api_protocol", "https", "--host=gitlab.com"]);
  for (
    const [server, env, own, other] of [
      [github, { GH_TOKEN: github.token }, "github.com", "acme.ghe.com"],
      [github, { GH_ENTERPRISE_TOKEN: github.token, GH_HOST: "a.test" }, "a.test", "b.test"],
      [gitlab, { GITLAB_TOKEN: gitlab.token }, "gitlab.com", "a.test"],
      [
        gitlab,
        { GITLAB_TOKEN: gitlab.token, GITLAB_HOST: "https://a.test" },
        "a.test",
        "gitlab.com",
      ],
    ]
  ) {
    const entry = { kind: server.kind, api: server.api };
    const forges = forgesIn(home, { [own]: entry, [other]: entry }, env);
    assertEquals(await loginAt(forges, own), "me");
    await faultOf(() => loginAt(forges, other), "no_login");
  }
});
