import { assert, assertEquals, assertMatch, assertStringIncludes } from "@std/assert";
import { Mailbox } from "../../../src/pings/inbox/mailbox.ts";
import { parseDropFile } from "../../../src/pings/sources/drop_folder/drop_file.ts";
import { Home } from "../../support/home.ts";
import { waitFor } from "../../support/wait.ts";

const TO_BOB = `recipient: "bob", type: "INFO", payload_template: "{{ .say }}"`;
const DISK = `subject: "disk:{{ .host }}", withdraw: '{{ eq .say "ok" }}'`;

function open(home: Home, name = "bob") {
  using mailbox = new Mailbox(home, name);
  return mailbox.list({ order: "arrival" }).map(({ ping }) => ping.payload);
}

Deno.test("a route replaces and withdraws, by templates or functions", async () => {
  await using home = new Home();
  home.configureRoutes(
    `"/disk": { ${TO_BOB}, ${DISK}, expires: "2h", when: '{{ ne .say "ok" }}' },
     "/code": { ${TO_BOB}, subject: ({ body }) => "disk:" + body.host,
       withdraw: async ({ body }) => body.say === "ok", expires: () => new Date("2999-01-01") },`,
  );
  const collector = await home.collector();
  const post = async (path, host, say, headers = {}) =>
    (await collector.post(path, { host, say }, headers)).status;
  for (const [host, say] of [["a", "80%"], ["b", "85%"], ["a", "90%"]]) {
    await post("/disk", host, say);
  }
  assertEquals(open(home), ["85%", "90%"]);
  const [first] = home.pings("bob");
  assertEquals(Object.keys(first).slice(-2), ["subject", "expires"]);
  assert(Math.abs(Date.parse(first.expires) - Date.parse(first.ts) - 7200_000) <= 2000);

  const once = { "idempotency-key": "1" };
  assertEquals([await post("/disk", "a", "ok", once), open(home)], [202, ["85%"]]);
  await post("/code", "a", "95%");
  assertEquals(home.pings("bob").at(-1).expires, "2999-01-01T00:00:00.000Z");
  assertEquals([await post("/disk", "a", "ok", once), open(home)], [200, ["85%", "95%"]]);
  await post("/code", "b", "ok");
  assertEquals([open(home), home.pings("bob").length], [["95%"], 4]);

  // Events that lack the field share no subject.
  for (const say of ["one", "two", "ok"]) await post("/disk", undefined, say);
  assertEquals(open(home), ["95%", "one", "two"]);
  const { routes } = await (await fetch(`${collector.url}/health`)).json();
  const counts = { received: 8, emitted: 5, withdrawn: 1, repeats: 1, filtered: 1, errors: 0 };
  assertEquals(routes["/disk"], counts);
});

Deno.test("a bad expiry or subject is kept as a failure, and its replay undoes no later news", async () => {
  await using home = new Home();
  home.configureRoutes(`"/disk": { ${TO_BOB}, ${DISK}, expires: "{{ .ttl }}" }`);
  const collector = await home.collector();
  const post = async (host, say, ttl) => (await collector.post("/disk", { host, say, ttl })).status;
  for (const host of ["a", "b", "c"]) assertEquals(await post(host, `old ${host}`, "soon"), 500);
  await collector.printed(/collector.config.ts:\d+: expires must be a time/);
  assertEquals(await post("x".repeat(1024), "long", "1h"), 500);
  await collector.printed(/subject is longer than 1024 characters/);
  assertEquals([await post("a", "new a", "1h"), await post("b", "ok", "")], [202, 202]);
  await collector.stop();

  home.configureRoutes(`"/disk": { ${TO_BOB}, ${DISK} }`);
  const replayed = JSON.parse((await home.run(["replay", "--json"])).stdout);
  assertEquals(replayed.map((it) => it.outcome), ["delivered", "delivered", "delivered", "failed"]);
  assertEquals(open(home), ["new a", "old c"]);
});

Deno.test("check tries a YAML route's subject, and names a key that is wrong", async () => {
  await using home = new Home();
  const check = (keys: string, say: string) => {
    const config = home.write(
      "c.yaml",
      `agent: foreman\ninbox_dir: ~/pings\nsources:\n  webhook:\n    routes:\n      /disk: { recipient: bob, type: INFO, payload: x, ${keys} }\n`,
    );
    const stdin = JSON.stringify({ host: "a", say });
    return home.run(["check", "--config", config, "--route", "/disk", "--body", "-"], { stdin });
  };
  assertMatch((await check(`${DISK}, expires: 2h`, "90%")).stdout, /Subject: disk:a\nExpires: 2/);
  assertStringIncludes((await check(DISK, "ok")).stdout, 'withdraws the subject "disk:a" from bob');
  const { code, stderr } = await check("withdraw: true, expires: 7200", "ok");
  assertEquals(code, 2);
  assertMatch(stderr, /\.expires must be a time/);
  assertMatch(stderr, /\.withdraw needs a subject/);
  assert(!home.has("pings"));
});

Deno.test("drop files and a user's own source share subjects", async () => {
  await using home = new Home();
  const ping = { recipient: "bob", type: "INFO", subject: "s", expires: "1h" };
  home.configure(`sources: { drop_folder: { path: "~/incoming" }, custom: {
    own: async ({ emit, withdraw }) => {
      await emit({ ...${JSON.stringify(ping)}, payload: "kept" });
      await emit({ ...${JSON.stringify(ping)}, payload: "gone", subject: "t" });
      await withdraw({ recipient: "bob", subject: "t" });
    } } },`);
  await (await home.collector()).printed(/withdrawn/);
  assertEquals(open(home), ["kept"]);
  home.write("incoming/a.json", JSON.stringify({ ...ping, payload: "dropped" }));
  await waitFor("the drop file", () => open(home).join() === "dropped");
  assert(home.pings("bob").every(({ expires }) => Date.parse(expires) > Date.now()));

  for (const bad of [{ expires: "2026-02-30T00:00:00Z" }, { expires: "-1h" }, { subject: 5 }]) {
    const bytes = new TextEncoder().encode(JSON.stringify({ ...ping, payload: "x", ...bad }));
    assertStringIncludes(parseDropFile("b.json", bytes).problem, `${Object.keys(bad)} must be`);
  }
});
