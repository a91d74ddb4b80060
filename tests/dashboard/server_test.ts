import {
  assert,
  assertEquals,
  assertMatch,
  assertNotEquals,
  assertStringIncludes,
} from "@std/assert";
import { ClaudeSession } from "../support/claude_session.ts";
import { freePort, startDashboard } from "../support/dashboard.ts";
import { Home } from "../support/home.ts";
import { line } from "../support/inbox.ts";
import { rawRequest } from "../support/raw_http.ts";
import { waitFor } from "../support/wait.ts";

const PAGES = ["", "pings", "failures", "sessions", "costs"];

function configuredHome() {
  const home = new Home();
  home.configure();
  return home;
}

Deno.test("the dashboard's token is swapped for a cookie that other ports are not sent", async () => {
  await using home = configuredHome();
  const dashboard = await startDashboard(home);
  assertMatch(dashboard.stdout, /^http:\/\/127\.0\.0\.1:\d+\/\?token=[0-9a-f]{32}\n$/);

  const answer = await fetch(dashboard.address.replace("/?", "/pings?show=open&"), {
    redirect: "manual",
  });
  await answer.body?.cancel();
  const { pathname } = new URL(dashboard.base);
  assertMatch(pathname, /^\/[0-9a-f]{16}\/$/);
  assertEquals([answer.status, answer.headers.get("location")], [
    303,
    `${pathname}pings?show=open`,
  ]);
  const attributes = answer.headers.get("set-cookie").split("; ");
  for (const it of [`Path=${pathname}`, "HttpOnly", "SameSite=Strict"]) {
    assert(attributes.includes(it), it);
  }
  assertEquals(Deno.statSync(home.path("state/dashboard.json")).mode & 0o777, 0o600);

  // Another port can set a cookie of the same name, which must not sign us out.
  const cookie = `${dashboard.cookie}; agent_watcher=other`;
  assertEquals((await rawRequest(dashboard.origin, `GET ${pathname}`, { cookie })).status, 200);
});

Deno.test("a ping's view has its subject, its expiry and why it closed", async () => {
  await using home = configuredHome();
  const keys = { subject: "<disk>", expires: "2999-01-01T00:00:00Z" };
  home.write("pings/bob.inbox", line("old", keys) + line("new", keys));
  const { text } = await (await startDashboard(home)).get("pings?show=all");
  assertStringIncludes(text, "Subject <code>&lt;disk&gt;</code>");
  assertStringIncludes(text, `Expires <time datetime="${keys.expires}">`);
  assertEquals(text.match(/>Replaced</g)?.length, 1);
});

Deno.test("the dashboard shows and does nothing without its cookie", async () => {
  await using home = configuredHome();
  home.write("pings/bob.inbox", line("private words"));
  const { origin, base } = await startDashboard(home);
  const { pathname } = new URL(base);
  for (const headers of [{}, { cookie: "agent_watcher=" }, { cookie: "agent_watcher=wrong" }]) {
    for (const path of [...PAGES, "events", "?token=", "?token=wrong", "nowhere"]) {
      const { status, text } = await rawRequest(origin, `GET /${path}`, headers);
      assertEquals(status, 401, path);
      assert(!text.includes("private words") && !text.includes(pathname));
    }
    const post = await rawRequest(
      origin,
      "POST /send",
      { ...headers, origin },
      "to=eve&payload=hi",
    );
    assertEquals(post.status, 401);
  }
  assertEquals(home.pings("eve"), []);
});

Deno.test("the dashboard refuses other hosts and origins, even with the cookie", async () => {
  await using home = configuredHome();
  const { origin, port, cookie } = await startDashboard(home);
  const send = (headers) =>
    rawRequest(origin, "POST /send", { cookie, ...headers }, "to=bob&payload=hi");
  const strangers = [
    { host: `rebound.example:${port}`, origin: `http://rebound.example:${port}` },
    { origin, "x-forwarded-for": "192.0.2.1" },
    { origin: "http://127.0.0.1:3000" },
    { origin: "null" },
    { "sec-fetch-site": "same-site", "sec-fetch-dest": "iframe" },
  ];
  for (const headers of strangers) {
    assertEquals((await rawRequest(origin, "GET /pings", { cookie, ...headers })).status, 403);
    assertEquals((await send(headers)).status, 403);
  }
  assertEquals((await send({})).status, 403);
  assertEquals(home.pings("bob"), []);

  // As `ssh -L` would bring it.
  assertEquals(
    (await send({ host: "localhost:9000", origin: "http://localhost:9000" })).status,
    200,
  );
});

Deno.test("every dashboard page has a strict policy, and its assets are all inside", async () => {
  await using home = configuredHome();
  const dashboard = await startDashboard(home);
  for (const path of [...PAGES, "nowhere"]) {
    const { status, headers, text } = await dashboard.get(path);
    assertEquals(status, path === "nowhere" ? 404 : 200);
    const policy = headers.get("content-security-policy");
    assertMatch(policy, /^default-src 'none'; .*frame-ancestors 'none'$/);
    assert(!/unsafe|\*|http/.test(policy));
    assert(!/(src|href)="(https?:)?\/\//.test(text));
  }
  const assets = [...(await dashboard.get()).text.matchAll(/"\/(assets\/.+?)"/g)];
  assert(assets.length > 3);
  for (const [, path] of assets) assertEquals((await dashboard.get(path)).status, 200, path);
  for (const path of ["assets/none.js", "assets/..%2Fkeys.ts"]) {
    assertEquals((await dashboard.get(path)).status, 404);
  }
});

Deno.test("a dashboard's cookie outlives a restart until --sign-out, and its token does not", async () => {
  await using home = configuredHome();
  const first = await startDashboard(home);
  assertEquals(await first.stop(), 0);
  const statusAt = async ({ origin }) =>
    (await rawRequest(origin, "GET /failures", { cookie: first.cookie })).status;

  const second = await startDashboard(home);
  assertEquals(await statusAt(second), 200);
  assertNotEquals(new URL(second.address).search, new URL(first.address).search);
  await second.stop();

  const third = await startDashboard(home, ["--port", "0", "--sign-out"]);
  assertEquals(await statusAt(third), 401);
  assertEquals(new URL(third.base).pathname, new URL(first.base).pathname);
});

Deno.test("the dashboard takes neither the webhook's port nor one in use", async () => {
  await using home = new Home();
  const port = freePort();
  home.configure(`sources: { webhook: { listen: "127.0.0.1:${port}", routes: {
    "/x": { recipient: "bob", type: "INFO", payload: "x" } } } },`);
  const shared = await home.run(["dashboard", "--port", String(port)]);
  assertEquals(shared.code, 2);
  assertStringIncludes(shared.stderr, "is the webhook's");

  using other = Deno.listen({ hostname: "127.0.0.1", port: 0 });
  const taken = await home.run(["dashboard", "--port", String(other.addr.port)]);
  assertEquals(taken.code, 1);
  assertStringIncludes(taken.stderr, "it is in use");
});

Deno.test("the dashboard names what is wrong with a form or an address", async () => {
  await using home = configuredHome();
  home.write("pings/bob.inbox", line("why?", { id: "ping-00000001", type: "NEEDS-RESPONSE" }));
  const dashboard = await startDashboard(home);
  const ping = { inbox: "bob", key: "ping-00000001" };
  for (
    const [path, fields, status, words] of [
      ["send", { to: "../bob", payload: "x" }, 400, "must be a name, not a path"],
      ["send", { to: "bob", payload: " " }, 400, "the text is empty"],
      ["send", { to: "bob", payload: "x", type: "LOUD" }, 400, "not one of INFO"],
      ["send", { to: "bob", payload: "x".repeat(4 * 1024 * 1024 + 1) }, 400, "longer than"],
      ["answer", { ...ping, state: "responded" }, 400, "The response is empty"],
      ["answer", { ...ping, state: "acked", answer: "words" }, 400, "Only Respond sends"],
      ["answer", { ...ping, state: "shown" }, 400, "handled, acked, responded"],
      ["answer", { ...ping, state: "acked", inbox: "../bob" }, 404, "no inbox named"],
      ["retry", { name: "../x.json" }, 404, "no dead letter"],
      ["discard", {}, 404, "No failed request"],
      ["pings?inbox=nobody", null, 404, "no inbox named"],
      ["pings?before=x", null, 400, "cut short"],
      ["pings/bob/ping-ffffffff", null, 404, "bob has no ping"],
      ["sessions/none", null, 404, "no session"],
      ["sessions?page=0", null, 400, "whole number"],
      ["sessions?since=soon", null, 400, "takes a date or an age"],
      ["costs?stack=colour", null, 400, "takes agent, model"],
    ]
  ) {
    const answer = await (fields ? dashboard.post(path, fields) : dashboard.get(path));
    assertEquals(answer.status, status, `${path}: ${words}`);
    assertStringIncludes(answer.text, words);
  }
  const tooLarge = {
    cookie: dashboard.cookie,
    origin: dashboard.origin,
    "content-length": 17 << 20,
  };
  assertEquals((await rawRequest(dashboard.origin, "POST /send", tooLarge)).status, 413);
  assertEquals((await home.json(["inbox", "--as", "bob"])).map(({ state }) => state), ["new"]);
});

Deno.test("the dashboard reads session logs by itself, and agrees with the command line", async () => {
  await using home = configuredHome();
  new ClaudeSession(home, "s1", { at: Date.now() - 60_000 }).prompt("Tidy the imports").reply(
    "Done.",
  );
  const dashboard = await startDashboard(home);
  const shows = (path, words) =>
    waitFor(words, async () => (await dashboard.get(path)).text.includes(words));
  await shows("sessions", "Tidy the imports");
  await shows("sessions?q=imports", "<mark>imports</mark>");
  const { totals } = await home.json(["costs"]);
  assertEquals(totals.total_tokens, 1100);
  await shows("costs", "<dd>1.1k</dd>");
});

Deno.test("the dashboard's pings work beside a damaged journal and a broken line", async () => {
  await using home = configuredHome();
  home.write("state/journal.db", "not a database, ".repeat(100));
  home.write("pings/bob.inbox", "{torn\n" + line("still here", { ts: "whenever" }));
  const dashboard = await startDashboard(home);
  const now = await dashboard.get();
  assertEquals(now.status, 200);
  assertStringIncludes(now.text, "still here");
  assertStringIncludes(now.text, "cannot open the journal");
  assertStringIncludes((await dashboard.get("pings")).text, "bob.inbox: skipped broken line 1");
  assertStringIncludes((await dashboard.get("sessions")).text, "move it away");
});
