import { assertEquals, assertMatch, assertStringIncludes } from "@std/assert";
import { Places } from "../../../src/control/launch/place.ts";
import { addressOf } from "../../../src/pings/inbox/address.ts";
import { Home } from "../../support/home.ts";
import { LaunchHome, says } from "../launch/fixture.ts";
import { Desk } from "./desk.ts";

const API = { repo: "github.com/acme/api" };

/** Two idle sessions, in work trees on the branches `login` and `search`. */
async function twoTrees(desk: Desk) {
  desk.repository("api");
  desk.sh(
    "api",
    "git worktree add -q -b login ../login && git worktree add -q -b search ../search",
  );
  return [await desk.idle("login", "login"), await desk.idle("search", "search")];
}

async function placeOf(desk: Desk, ping: object) {
  const rule = { inbox: "foreman", agent: "claude", folders: [desk.dir] };
  using places = new Places(desk.settings, rule);
  const place = await places.placeFor(addressOf(ping), []);
  return place && [place.folder, place.session];
}

Deno.test("with wait, another branch's ping goes only to its committer, and the default branch's to anyone there", async () => {
  await using desk = new Desk("wait");
  const both = await twoTrees(desk);
  assertEquals(await desk.woken(both, { ...API, branch: "colleague", commit: "abcdef12" }), []);
  assertEquals(await desk.woken(both, { ...API, branch: "colleague", path: both[0].cwd }), []);
  assertEquals(await desk.woken(both, { ...API, branch: "login" }), ["login"]);
  assertEquals(await desk.woken(both, { ...API, branch: "main" }), ["search"]);
  await both[0].runs("git commit -q --allow-empty -m Fix");
  const pushedElsewhere = { ...API, branch: "renamed", commit: desk.head("login") };
  assertEquals(await desk.woken(both, pushedElsewhere), ["login"]);

  desk.sh("api", "git symbolic-ref refs/remotes/origin/HEAD refs/remotes/origin/release/2");
  assertEquals(await desk.woken(both, { ...API, branch: "main" }), []);
  assertEquals(await desk.woken(both, { ...API, branch: "release/2" }), ["login"]);
});

Deno.test("a closed session's failure waits for it or resumes it, and a colleague's starts nothing", async () => {
  await using desk = new Desk("wait");
  const [login, search] = await twoTrees(desk);
  await login.runs("git commit -q --allow-empty -m Fix");
  await login.hook("SessionEnd");
  const about = { ...API, branch: "login", commit: desk.head("login") };
  assertEquals(await desk.woken([search], about), []);
  assertEquals(await search.hook("UserPromptSubmit"), []);
  assertEquals(await placeOf(desk, { about }), [login.cwd, "login"]);
  assertEquals(await placeOf(desk, { about: { ...API, branch: "colleague" } }), undefined);
  assertEquals(await login.hook("SessionStart", { source: "resume" }), ["news"]);
});

Deno.test("a forge's ping goes only to its owner, whatever unmatched says", async () => {
  await using desk = new Desk("anyone");
  const both = await twoTrees(desk);
  const forge = { source: "forge:checks" };
  assertEquals(await desk.woken(both, { ...API, branch: "main" }, forge), []);
  assertEquals(await desk.woken(both, API, forge), []);
  assertEquals(await desk.woken(both, { session: "gone" }, forge), []);
  assertEquals(await desk.woken(both, { ...API, branch: "login" }, forge), ["login"]);
  assertEquals(await desk.woken(both, { session: "search" }, forge), ["search"]);

  await both[0].hook("SessionEnd");
  const on = (branch) => placeOf(desk, { ...forge, about: { ...API, branch } });
  assertEquals([await on("login"), await on("other")], [[both[0].cwd, "login"], undefined]);
  assertEquals(await placeOf(desk, { ...forge, about: { session: "login" } }), [
    both[0].cwd,
    "login",
  ]);
});

Deno.test("an ended session is resumed for its own ping, though that wants no answer", async () => {
  await using home = new LaunchHome(says("On it."));
  const cwd = await home.repository("src/api", "https://github.com/acme/api", "login");
  await home.hook("claude", "SessionEnd", { session_id: "s-1", cwd });
  home.ping("not its own", { about: { ...API, branch: "login" } });
  home.ping("a check failed", { source: "forge:checks", about: { ...API, branch: "login" } });
  await home.collector();
  const [{ session, resumed, keys, state }] = await home.ended(1);
  assertEquals([session, resumed, keys.length, state], ["s-1", true, 1, "answered"]);
  assertStringIncludes(home.seen("prompt")[0], "| a check failed");
});

Deno.test("the answer to a person's question stays in their inbox, and no session reads it", async () => {
  await using desk = new Desk();
  const session = await desk.idle("one");
  const { id } = await desk.json(["send", "foreman", "Which port?", "--type", "NEEDS-RESPONSE"]);
  assertEquals(await session.hook("FileChanged"), ["Which port?"]);
  await desk.run(["respond", id, "8080"]);
  for (const event of ["Stop", "FileChanged", "SessionStart", "UserPromptSubmit"]) {
    assertEquals(await session.hook(event), [], event);
  }
  const open = await desk.json(["inbox"]);
  assertEquals(open.map(({ payload, state }) => [payload, state]), [["8080", "new"]]);
});

Deno.test("init writes wait into a new config, in either language", async () => {
  await using home = new Home();
  for (const path of ["a/collector.config.ts", "b/collector.yaml"]) {
    await home.run(["init", "--config", home.path(path)]);
    assertEquals(/unmatched: "?wait/.test(home.read(path)), true, path);
  }
});

Deno.test("status and its line give each work tree's branch, own pings and last words", async () => {
  await using desk = new Desk("wait");
  const [login, search] = await twoTrees(desk);
  await login.hook("Stop", { last_assistant_message: "Pushed the `fix`.\n#(Shall) I merge?" });
  await search.hook("PermissionRequest", { tool_name: "Bash" });
  for (const branch of ["login", "login", "search", "other"]) {
    desk.ping("red", { about: { ...API, branch } });
  }
  const line = async (input: object) =>
    (await desk.run(["status", "--line", "--after", "true"], { stdin: JSON.stringify(input) }))
      .stdout;
  const words = "api@login idle: Pushed the fix . Shall I merge";
  assertEquals(await line({}), `1 waiting: api@search · 4 pings · $0.00 today · ${words}\n`);

  const rows = await desk.json(["status"]);
  assertEquals(rows.map(({ branch, open_pings, last_words }) => [branch, open_pings, last_words]), [
    ["search", 1, null],
    ["login", 2, "Pushed the `fix`.\n#(Shall) I merge?"],
  ]);
  assertMatch((await desk.run(["status"])).stdout, /api +login +idle .* 2 +Pushed the `fix`/);
  assertStringIncludes(await line({ session_id: "search" }), `· 1 ping · $0.00 today · ${words}`);
  assertEquals(
    await line({ session_id: "login" }),
    "1 waiting: api@search · 2 pings · $0.00 today\n",
  );
});
