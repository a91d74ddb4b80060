import { assert, assertEquals, assertMatch, assertStringIncludes } from "@std/assert";
import { Home } from "../../support/home.ts";

const BOB = `recipient: "bob", type: "INFO"`;

Deno.test("functions choose, address and word a ping, for several recipients", async () => {
  await using home = new Home();
  home.configureRoutes(`"/ci": {
    when: async ({ body }) => body.failed,
    recipient: ({ body }) => [body.owner, "foreman"],
    type: () => "NEEDS-RESPONSE",
    priority: ({ query }) => query.branch === "main" ? "urgent" : "normal",
    payload: async ({ headers }) => "job " + headers["x-job"],
  }`);
  const { post } = await home.collector();
  const skipped = await post("/ci", { failed: false });
  assertEquals([skipped.status, skipped.text.split(":")[0]], [200, "filtered"]);
  await post("/ci?branch=main", { failed: true, owner: "bob" }, { "X-Job": "lint" });
  for (const name of ["bob", "foreman"]) {
    const pings = home.pings(name).map(({ type, priority, payload }) => [type, priority, payload]);
    assertEquals(pings, [["NEEDS-RESPONSE", "urgent", "job lint"]]);
  }

  assertEquals((await post("/ci", { failed: true, owner: "../escape" })).status, 500);
  assert(!home.has("escape.inbox"));
  assertEquals(home.pings("foreman").length, 1);
});

Deno.test("a function that throws costs one request, which replay runs after the fix", async () => {
  await using home = new Home();
  const configure = (field) =>
    home.configureRoutes(`"/a": { ${BOB}, secret: { env: "TOKEN" },
      payload: ({ body }) => body.${field}.trim() }`);
  const file = configure("title");
  const collector = await home.collector([], { env: { TOKEN: "t0ken" } });
  const post = (body) => collector.post("/a", body, { authorization: "Bearer t0ken" });
  assertEquals((await post({ name: "kept" })).status, 500);
  assertEquals((await post({ title: "fine" })).status, 202);
  await collector.stop();
  assertStringIncludes(collector.stderr, `${file}:4: payload failed`);

  const [kept] = await home.json(["replay", "--list"]);
  assert(!home.read(`state/failed/${kept.id}.request`).includes("t0ken"));
  assertEquals((await home.run(["replay"])).code, 1);
  configure("name");
  assertEquals((await home.json(["replay"])).map(({ outcome }) => outcome), ["delivered"]);
  assertEquals(await home.json(["replay"]), []);
  assertEquals(home.pings("bob").map(({ payload }) => payload), ["fine", "kept"]);
});

Deno.test("a delivery gives one ping: twice at once, and after a restart", async () => {
  await using home = new Home();
  home.configureRoutes(`
    "/a": { ${BOB}, payload: "by header" },
    "/b": { ${BOB}, payload: "by key", dedupe_key: "{{ .run }}" },`);
  const burst = async ({ post }) => {
    const answers = await Promise.all([1, 2, 3].flatMap(() => [
      post("/a", {}, { "Idempotency-Key": "7" }),
      post("/b", { run: 7 }),
    ]));
    return answers.map(({ status, text }) => `${status} ${text.split(/[:\n]/)[0]}`).sort();
  };
  const first = await home.collector();
  assertEquals(await burst(first), [...Array(4).fill("200 repeat"), "202 ok", "202 ok"]);
  await first.stop("SIGKILL");
  const second = await home.collector();
  assertEquals(await burst(second), Array(6).fill("200 repeat"));
  assertEquals(home.pings("bob").length, 2);

  // With no key to go by, nothing is a repeat.
  for (const _ of [1, 2]) assertEquals((await second.post("/b", {})).status, 202);
});

Deno.test("a retry that succeeded is not delivered again by replay", async () => {
  await using home = new Home();
  home.configureRoutes(`"/a": { ${BOB}, payload: () => Deno.readTextFileSync("text") }`);
  const { post } = await home.collector();
  assertEquals((await post("/a", {}, { "Idempotency-Key": "7" })).status, 500);
  home.write("text", "now it works");
  assertEquals((await post("/a", {}, { "Idempotency-Key": "7" })).status, 202);
  assertEquals((await home.json(["replay"])).map(({ outcome }) => outcome), ["repeat"]);
  assertEquals(home.pings("bob").length, 1);
});

Deno.test("keep_body names a private file with the whole body", async () => {
  await using home = new Home();
  home.configureRoutes(`"/a": { ${BOB}, payload: "x", keep_body: true }`);
  const { post } = await home.collector();
  await post("/a", '{ "id": 1152921506151679042 }');
  const [{ sentinel }] = home.pings("bob");
  assertMatch(sentinel, /\/state\/bodies\/.*\.json$/);
  assertEquals(home.read(sentinel), '{ "id": 1152921506151679042 }');
  assertEquals(Deno.statSync(sentinel).mode & 0o777, 0o600);
});

Deno.test("a custom source emits, and is started again when it throws", async () => {
  await using home = new Home();
  home.configure(`sources: { custom: { tick: async ({ emit }) => {
    globalThis.runs = (globalThis.runs ?? 0) + 1;
    await emit({ ${BOB}, payload: "run " + runs });
    await emit({ ${BOB}, payload: "once", dedupe_key: "k" });
    if (runs === 1) throw new Error("it broke");
    console.error("settled");
  } } },`);
  const collector = await home.collector();
  await collector.printed(/settled/);
  assertEquals(home.pings("bob").map(({ payload }) => payload), ["run 1", "once", "run 2"]);
  assertEquals(home.pings("bob")[0].source, "custom:tick");
  assertMatch(collector.stderr, /source tick failed.*collector\.config\.ts:7.*it broke/);
});

Deno.test("a custom source that throws has its signal aborted before it starts again", async () => {
  await using home = new Home();
  home.configure(`sources: { custom: { tick: ({ signal }) => {
    if (globalThis.earlier) return console.error("the first run is aborted: " + earlier.aborted);
    globalThis.earlier = signal;
    throw new Error("it broke");
  } } },`);
  const collector = await home.collector();
  assertEquals((await collector.printed(/the first run is aborted: (\w+)/))[1], "true");
  assertEquals(await collector.stop(), 0);
});
