// Which forge a remote is on, and where its token comes from. tests/outside/peers has the real
// `gh` and `glab`.
import { assert, assertEquals } from "@std/assert";
import { Forges } from "../../../src/pings/forges/forges.ts";
import { GitHubStandIn } from "../../support/github.ts";
import { Home } from "../../support/home.ts";
import { Receiver } from "../../support/receiver.ts";
import { faultOf } from "./contract.ts";

function install(home, name, script) {
  Deno.chmodSync(home.write(`bin/${name}`, `#!/bin/sh\n${script}\n`), 0o755);
}

function forgesIn(home, hosts = {}, env = {}) {
  return new Forges({ hosts, env: { HOME: home.dir, PATH: home.path("bin"), ...env } });
}

Deno.test("public hosts and logins need no entry, and each kind has its usual API", async () => {
  await using home = new Home();
  home.write(".config/gh/hosts.yml", "\ufeffgit.corp.test:\r\n  user: me\r\nacme.ghe.com:\r\n");
  home.write(".config/glab-cli/config.yml", "hosts:\n  lab.test:8443:\n    token: !!null abc\n");
  home.write(
    ".config/tea/config.yml",
    "logins:\n- url: https://tea.test/git/\n  ssh_host: ssh.tea.test\n",
  );
  const forges = forgesIn(home, { "Own.test": { kind: "forgejo" } });
  const expected = {
    "github.com": "github https://api.github.com",
    "gitlab.com": "gitlab https://gitlab.com/api/v4",
    "codeberg.org": "forgejo https://codeberg.org/api/v1",
    "git.corp.test": "github https://git.corp.test/api/v3",
    "acme.ghe.com": "github https://api.acme.ghe.com",
    "lab.test": "gitlab https://lab.test:8443/api/v4",
    "ssh.tea.test": "gitea https://tea.test/git/api/v1",
    "own.test": "forgejo https://own.test/api/v1",
  };
  for (const [host, words] of Object.entries(expected)) {
    const { kind, api } = forges.settingsOf(host);
    assertEquals(`${kind} ${api}`, words);
  }
  for (const host of ["other.test", "github.com.other.test", "constructor"]) {
    assertEquals(await forges.open(host), undefined);
  }
});

Deno.test("a remote is found in any spelling, also behind an SSH alias or in a folder", async () => {
  await using home = new Home();
  install(home, "ssh", `[ "$1 $2" = "-G work" ] && echo "hostname ssh.github.com"`);
  const forges = forgesIn(home, {
    "lab.test": { kind: "gitlab", api: "https://lab.test/code/api/v4/" },
    "tea.test": { kind: "gitea" },
  });
  const expected = {
    "git@github.com:acme/api.git": "github.com acme/api",
    "https://me:secret@GitHub.com/acme/api/": "github.com acme/api",
    "work:acme/api": "github.com acme/api",
    "gitlab.com/acme/team/api": "gitlab.com acme/team/api",
    "https://lab.test/code/acme/api.git": "lab.test acme/api",
    "ssh://git@lab.test:2222/code/api.git": "lab.test code/api",
    "http://tea.test:3000/git/acme/api.git": "tea.test acme/api",
    "other:acme/api": undefined,
    "https://work/acme/api": undefined,
    "https://github.com/acme/../api": undefined,
    "/srv/git/api.git": undefined,
  };
  for (const [remote, words] of Object.entries(expected)) {
    const found = await forges.locate(remote);
    assertEquals(found && `${found.forge.host} ${found.repo}`, words, remote);
  }
});

Deno.test("a token is asked for once, and again after a 401", async () => {
  await using home = new Home();
  await using server = new GitHubStandIn();
  install(home, "gh", `echo "$*" >>"$HOME/asked"; read -r token <"$HOME/token"; echo "$token"`);
  const hosts = { "github.com": { kind: "github", api: server.api } };
  const forge = await forgesIn(home, hosts).open("github.com");
  for (server.token of ["first", "renewed"]) {
    home.write("token", server.token);
    for (const _ of [1, 2]) assertEquals((await forge.me()).login, "me");
  }
  assertEquals(home.read("asked"), "auth token --hostname github.com\n".repeat(2));
});

Deno.test("no login says how to log in, and quotes nothing that the program printed", async () => {
  await using home = new Home();
  await using server = new GitHubStandIn();
  const hosts = { "github.com": { kind: "github", api: server.api } };
  for (
    const [script, cause] of [
      [undefined, "not installed"],
      ["echo SECRET >&2; exit 1", "not logged in"],
      ["echo a SECRET in prose", "characters that no token has"],
    ]
  ) {
    if (script) install(home, "gh", script);
    const forge = await forgesIn(home, hosts).open("github.com");
    const { message, hint } = await faultOf(() => forge.me(), "no_login");
    assert(message.includes(cause) && !message.includes("SECRET"), message);
    assert(hint.includes("gh auth login --hostname github.com"));
  }
  assertEquals(server.requests, []);
});

Deno.test("a secret's file is read again once its token is refused", async () => {
  await using home = new Home();
  await using server = new GitHubStandIn();
  const secret = { file: home.path("token") };
  const forge = await forgesIn(home, { "a.test": { ...server.settings, secret } }).open("a.test");
  for (server.token of ["first", "renewed"]) {
    home.write("token", `\ufeff${server.token}\r\n`);
    assertEquals((await forge.me()).login, "me");
  }
});

Deno.test("tea's token comes from its file, or from its helper where that renews it", async () => {
  await using home = new Home();
  await using server = new Receiver();
  server.answer = () => Response.json({ id: 1, login: "me" });
  install(home, "tea", `read -r protocol; read -r host; echo "password=$protocol,$host"`);
  for (
    const [more, token] of [
      ["", "stored"],
      ["  refresh_token: abc\n", `protocol=http,host=${new URL(server.url).host}`],
    ]
  ) {
    home.write(".config/tea/config.yml", `logins:\n- url: ${server.url}\n  token: stored\n${more}`);
    await (await forgesIn(home).open("127.0.0.1")).me();
    assertEquals(server.requests.at(-1).headers.get("authorization"), `Bearer ${token}`);
  }
});

Deno.test("glab's helper is believed only for the host that was asked about", async () => {
  await using home = new Home();
  await using server = new Receiver();
  server.answer = () => Response.json({ id: 1, username: "me" });
  const api = `    api_protocol: http\n    api_host: ${new URL(server.url).host}\n`;
  home.write(".config/glab-cli/config.yml", `hosts:\n  lab.test:\n${api}    is_oauth2: "true"\n`);
  for (const [instance_url, token] of [[server.url, "renewed"], ["https://other.test", "stored"]]) {
    const answer = JSON.stringify({ instance_url, token: { token: "renewed" } });
    install(home, "glab", `if [ "$1" = auth ]; then echo '${answer}'; else echo stored; fi`);
    await (await forgesIn(home).open("lab.test")).me();
    assertEquals(server.requests.at(-1).headers.get("authorization"), `Bearer ${token}`);
  }
});

Deno.test("with no GH_HOST, an Enterprise token is used only where there is one such server", async () => {
  await using home = new Home();
  await using server = new GitHubStandIn();
  const entry = { kind: "github", api: server.api };
  const meAt = async (host, hosts) =>
    (await forgesIn(home, hosts, { GH_ENTERPRISE_TOKEN: server.token }).open(host)).me();
  assertEquals((await meAt("a.test", { "a.test": entry, "github.com": entry })).login, "me");
  await faultOf(() => meAt("github.com", { "a.test": entry, "github.com": entry }), "no_login");
  await faultOf(() => meAt("a.test", { "a.test": entry, "b.test": entry }), "no_login");
});
