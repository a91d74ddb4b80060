import { assertEquals, assertStringIncludes } from "@std/assert";
import { isSessionLive } from "../../../src/control/sessions/ended_sessions.ts";
import { remotesIn } from "../../../src/support/git.ts";
import { Desk } from "./desk.ts";
import { Matcher } from "../../../src/control/delivery/routing.ts";
import * as fc from "fast-check";

const API = { repo: "github.com/acme/api" };

Deno.test("the best match that has a session gets the ping, and it moves down as sessions go", async () => {
  await using desk = new Desk("wait");
  desk.sh(desk.repository("api"), "git worktree add -q -b fix ../fix");
  // Only the default branch's pings go on to sessions on other branches.
  desk.sh("api", "git symbolic-ref refs/remotes/origin/HEAD refs/remotes/origin/fix");
  const named = await desk.idle("named");
  const committer = await desk.idle("committer", "fix");
  await committer.runs("git commit -q --allow-empty -m Fix");
  const onBranch = await desk.idle("on-branch", "fix");
  const inRepo = await desk.idle("in-repo", "api");
  const stranger = await desk.idle("stranger", desk.repository("api-web"));
  const about = { ...API, session: "named", commit: desk.head("fix").slice(0, 9), branch: "fix" };

  const all = [stranger, inRepo, onBranch, committer, named];
  const winners = [];
  while (all.length > 1) {
    winners.push(await desk.woken(all, about));
    await (all.length % 2 ? all.pop().kill() : all.pop().hook("SessionEnd"));
  }
  assertEquals(winners, [["named"], ["committer"], ["on-branch"], ["in-repo"]]);
  assertEquals(await desk.woken(all, about), []);
  assertEquals(await stranger.hook("UserPromptSubmit"), []);
  assertEquals(await desk.session("later", "api").hook("UserPromptSubmit"), ["news"]);
});

Deno.test("among equal matches the session last used gets it, and being told of a change is no use", async () => {
  await using desk = new Desk();
  const both = [await desk.idle("a", desk.repository("api")), await desk.idle("b", "api")];
  await both[0].hook("Notification", { notification_type: "idle_prompt" });
  assertEquals(await desk.woken(both, API), ["b"]);
  await both[0].runs("true");
  assertEquals(await desk.woken(both, API), ["a"]);
});

Deno.test("with no fit anyone gets it, and a ping about nothing never waits", async () => {
  await using usual = new Desk();
  assertEquals(await usual.woken([await usual.idle("web")], API), ["web"]);
  await using waiting = new Desk("wait");
  assertEquals(await waiting.woken([await waiting.idle("web")], {}), ["web"]);
});

Deno.test("a session that does not fit hears nothing at any event, while the fitting one is busy", async () => {
  await using desk = new Desk();
  const [api, web] = [await desk.idle("api", desk.repository("api")), await desk.idle("web")];
  await api.hook("UserPromptSubmit");
  desk.ping("red", { about: API, priority: "urgent", type: "NEEDS-RESPONSE" });
  const events = ["FileChanged", "SessionStart", "UserPromptSubmit", "PostToolUse", "Stop"];
  for (const event of events) assertEquals(await web.hook(event), [], event);
  assertEquals(await api.hook("PostToolUse"), ["red"]);
  assertStringIncludes(api.text, "About: repo github.com/acme/api");
  assertEquals(await web.hook("SessionStart", { source: "compact" }), []);
});

Deno.test("every client takes only its own pings", async () => {
  await using desk = new Desk("wait");
  const events = {
    codex: "UserPromptSubmit",
    qwen: "UserPromptSubmit",
    droid: "UserPromptSubmit",
    opencode: "UserPromptSubmit",
    gemini: "BeforeAgent",
    copilot: "userPromptSubmitted",
    cursor: "stop",
  };
  for (const agent of Object.keys(events)) desk.ping(agent, { about: { path: desk.path(agent) } });
  for (const [agent, event] of Object.entries(events)) {
    const session = desk.session(agent, agent, agent);
    const fields = agent === "cursor" ? { cwd: "/", workspace_roots: [session.cwd] } : {};
    assertEquals(await session.hook(event, fields), [agent]);
  }
});

Deno.test("OpenCode is nudged only for its own pings, and again once the nudged session has gone", async () => {
  await using desk = new Desk();
  const web = await desk.idle("web", ".", "opencode");
  const api = await desk.idle("api", desk.repository("api"), "opencode");
  desk.ping("red", { about: API });
  const isNudged = async (session) => (await session.hook("FileChanged"), session.text !== "");
  assertEquals([await isNudged(web), await isNudged(api)], [false, true]);
  await api.kill();
  assertEquals(await isNudged(web), true);
});

Deno.test("a folder is in a repository by any remote, work tree, subfolder or symlink", async () => {
  await using desk = new Desk();
  desk.repository("fork", "https://user:pw@GitHub.com:443/Me/API.git");
  desk.sh("fork", "git remote add up ssh://git@github.com:22/acme/api && mkdir -p src/deep");
  desk.sh("fork", "git worktree add -q -b fix ../linked && ln -s fork/src/deep ../link");
  const match = (about, folder) => new Matcher().matchByFolder(about, { cwd: desk.path(folder) });
  for (const folder of ["fork", "fork/src/deep", "linked", "link"]) {
    const repos = ["acme/api", "git@github.com:me/api", "acme/api-web", "gitlab.com/acme/api"];
    assertEquals(repos.map((repo) => match({ repo }, folder)), [
      "place",
      "place",
      undefined,
      undefined,
    ]);
  }
  const paths = ["fork/src", "link/new.ts", "fork/src-old", "fork"];
  assertEquals(
    paths.map((path) => match({ path: desk.path(path) }, "fork/src")),
    ["place", "place", undefined, undefined],
  );
  assertEquals(match({ repo: "acme/web", branch: "fix" }, "linked"), undefined);
  assertEquals(match({ branch: "fix" }, "linked"), "branch");
});

Deno.test("a session's branch and folder are those of now, also in the middle of a rebase", async () => {
  await using desk = new Desk();
  const a = await desk.idle("a", desk.repository("api"));
  const both = [a, await desk.idle("b", desk.repository("clone", "https://github.com/acme/api"))];
  const about = { ...API, branch: "fix" };
  assertEquals(await desk.woken(both, about), ["b"]);
  desk.sh("api", "git checkout -q -b fix");
  assertEquals(await desk.woken(both, about), ["a"]);
  desk.sh("api", "GIT_SEQUENCE_EDITOR='sed -i.bak s/^pick/edit/' git rebase -q -i --root");
  assertEquals(await desk.woken(both, about), ["a"]);
  a.cwd = desk.path(desk.repository("web"));
  await a.runs("true");
  await both[1].runs("true");
  assertEquals(await desk.woken(both, { repo: "acme/web" }), ["a"]);
  assertEquals(await desk.woken(both, about), ["b"]);
});

Deno.test("remotes are read from a config as git reads them", async () => {
  const addressesIn = (config) => remotesIn(config).map(({ address }) => address);
  const byHand = `[core]\r\n url = no\r\n[Remote "a]b"] URL = "x y" ; why\r\n\tpushurl=p#q\r\n` +
    `#url = old\n[submodule "s"]\nurl = sub\n[remote.legacy]\nurl = z`;
  assertEquals(addressesIn(byHand), ["x y", "p", "z"]);
  await using desk = new Desk();
  const address = fc.stringMatching(/^[a-z][a-z:@/#;"\\ =[\]]{0,12}$/);
  const urls = await fc.sample(address, { seed: 1, numRuns: 25 });
  const adds = urls.map((url, at) => `git config -f config remote.r${at}.url '${url}'`);
  desk.sh(".", adds.join(" && "));
  assertEquals(addressesIn(desk.read("config")), urls);
});

Deno.test("the ended sessions that fit are named best first, and a live one never is", async () => {
  await using desk = new Desk();
  const committer = await desk.idle("committer", desk.repository("api"));
  await committer.runs("git commit --allow-empty -m Fix");
  await committer.hook("SessionEnd");
  await (await desk.idle("killed", "api")).kill();
  await desk.idle("live", "api");
  await (await desk.idle("web")).hook("SessionEnd");
  const found = await desk.endedSessions("foreman", {
    ...API,
    commit: desk.head("api"),
  });
  assertEquals(found, [
    { agent: "claude", session: "committer", cwd: desk.path("api"), match: "commit" },
    { agent: "claude", session: "killed", cwd: desk.path("api"), match: "place" },
  ]);
  const areLive = ["committer", "killed", "live"].map((id) =>
    isSessionLive(desk.settings, "claude", id)
  );
  assertEquals(areLive, [false, false, true]);
});
