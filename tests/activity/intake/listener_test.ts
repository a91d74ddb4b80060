import { assert, assertEquals, assertMatch } from "@std/assert";
import * as fc from "fast-check";
import { DatabaseSync } from "node:sqlite";
import { gzipSync } from "node:zlib";
import { readExport } from "../../../src/activity/intake/otlp/read_export.ts";
import { IntakeStore } from "../../../src/activity/intake/store/intake_store.ts";
import { Refusal } from "../../../src/support/http/refusal.ts";
import { inTransaction } from "../../../src/support/store/database.ts";
import { rawRequest } from "../../support/raw_http.ts";
import { ListeningHome, time } from "./fixture.ts";
import { operation, OtlpFixture, request, span, tokens } from "./otlp.ts";

const AS_JSON = { "content-type": "application/json; charset=utf-8" };
const AS_PROTOBUF = { "content-type": "application/x-protobuf" };
const GZIP = { "content-encoding": "gzip" };
const chat = (id: number) => span(id, 0, [0, 1], { ...operation("chat"), ...tokens(10, 5) });
const NOTE = '{"agent":"a","session":"s","kind":"note"}';

/** A field of at most 127 bytes, written out so that no schema of ours has a part in it. */
function field(number: number, ...parts: (string | number[])[]) {
  const bytes = parts.flatMap((it) => typeof it === "string" ? [...Buffer.from(it)] : it);
  return [number << 3 | 2, bytes.length, ...bytes];
}
const start = [...new Uint8Array(new BigUint64Array([BigInt(time(0)) * 1_000_000n]).buffer)];
const PROTOBUF = new Uint8Array(field(
  1,
  field(
    2,
    field(
      2,
      field(1, "t".repeat(16)),
      field(2, "s".repeat(8)),
      [7 << 3 | 1, ...start],
      field(9, field(1, "gen_ai.usage.input_tokens"), field(2, [3 << 3, 7])),
    ),
    field(2, field(5, "a span with no ids")),
  ),
));

Deno.test("OTLP is answered as its specification says", async (t) => {
  await using home = new ListeningHome();
  const { post, url } = await home.listener();

  await t.step("success, and partial success, in the request's encoding", async () => {
    const whole = await post("/v1/traces", gzipSync(request("traces", [chat(1)])), {
      ...AS_JSON,
      ...GZIP,
    });
    assertEquals([whole.status, whole.text], [200, "{}"]);
    const partly = await post("/v1/traces", request("traces", [chat(2), {}]), AS_JSON);
    assertEquals([partly.status, JSON.parse(partly.text).partialSuccess.rejectedSpans], [200, "1"]);
    const binary = await post("/v1/traces", PROTOBUF, AS_PROTOBUF);
    assertEquals(binary.headers.get("content-type"), "application/x-protobuf");
    assertEquals([binary.bytes[0], ...binary.bytes.slice(2, 5)], [10, 8, 1, 18]);
    assertEquals(await home.rows("SELECT sum(input_tokens) FROM usage"), [[27]]);
    for (const signal of ["traces", "logs", "metrics"]) {
      const empty = await post(`/v1/${signal}`, "", AS_PROTOBUF);
      assertEquals([empty.status, empty.text], [200, ""]);
    }
  });

  await t.step("what cannot be read gets a Status that says why", async () => {
    const zeros = gzipSync(new Uint8Array(65 * 1024 * 1024), { level: 1 });
    const cases = [
      [400, /not valid JSON/, "{", AS_JSON],
      [400, /go to \/v1\/logs/, request("logs", [{}]), AS_JSON],
      [400, /must be a list/, '{"resourceSpans":7}', AS_JSON],
      [400, /^\p{Cc}.the body is not valid protobuf/u, PROTOBUF.slice(0, -3), AS_PROTOBUF],
      [400, /not valid gzip/, "{}", { ...AS_JSON, ...GZIP }],
      [413, /larger than 64 MiB/, zeros, { ...AS_PROTOBUF, ...GZIP }],
      [413, /more than 100000 spans/, request("traces", Array(100_001).fill({})), AS_JSON],
      [413, /values/, gzipSync("[".repeat(9e6)), { ...AS_JSON, ...GZIP }],
      [415, /Content-Type/, "{}", { "content-type": "text/plain" }],
      [415, /gzip/, "{}", { ...AS_JSON, "content-encoding": "br" }],
    ] as const;
    for (const [status, reason, body, headers] of cases) {
      const answer = await post("/v1/traces", body, headers);
      assertMatch(answer.text, reason);
      assertEquals(answer.status, status);
    }
    assertEquals((await rawRequest(url, "GET /v1/logs")).status, 405);
    assertEquals((await rawRequest(url, "POST /v1/profiles")).status, 404);
    assertEquals((await rawRequest(url, "POST /ingest", { "content-length": 1e8 })).status, 413);
  });

  await t.step("web pages and tunnels are refused on every path", async () => {
    const callers = [
      { origin: "https://example.com" },
      { "sec-fetch-site": "cross-site" },
      { host: "example.com" },
      { "x-forwarded-for": "192.0.2.1" },
    ];
    for (const path of ["/ingest", "/v1/logs", "/proxy/unnamed/v1"]) {
      for (const headers of callers) {
        const { status } = await rawRequest(url, `POST ${path}`, { ...AS_JSON, ...headers }, NOTE);
        assertEquals(status, 403);
      }
    }
  });
});

Deno.test("while the journal cannot be written, the sender is told to try again", async () => {
  await using home = new ListeningHome();
  const { post } = await home.listener();
  await post("/ingest", NOTE);
  using db = new DatabaseSync(`${home.stateDir}/journal.db`, { timeout: 10_000 });
  db.exec("CREATE TRIGGER full BEFORE INSERT ON usage BEGIN SELECT raise(ABORT, 'full'); END");
  const send = () => post("/v1/traces", request("traces", [chat(1)]), AS_JSON);
  const [refused, other] = await Promise.all([send(), post("/ingest", NOTE)]);
  assertEquals([refused.status, refused.headers.get("retry-after"), other.status], [503, "1", 200]);
  db.exec("DROP TRIGGER full");
  assertEquals((await send()).status, 200);
  assertEquals(await home.rows("SELECT count(*) FROM usage"), [[1]]);
});

Deno.test("a reload keeps the port, and its capture holds from then on", async () => {
  await using home = new ListeningHome();
  const { collector, post } = await home.listener();
  const note = (text: string) => post("/ingest", JSON.stringify({ ...JSON.parse(NOTE), text }));
  await note("before");
  home.configureActivity(`capture: "metadata"`);
  await collector.printed(/config reloaded/);
  await note("after");
  assertEquals(await home.rows("SELECT text FROM events ORDER BY id"), [["before"], [null]]);
});

Deno.test("a damaged request is stored or refused, and never more", () => {
  using journal = new OtlpFixture();
  const take = (signal, bytes: Uint8Array, isJson: boolean) => {
    try {
      const storing = readExport(signal, bytes, isJson);
      const { db, settings } = journal;
      inTransaction(db, () => storing(new IntakeStore(db, settings.activity), db));
    } catch (error) {
      assert(error instanceof Refusal, String(error));
    }
  };
  const sound = request("traces", [{ ...chat(1), status: { code: 2 }, events: [{ name: "x" }] }]);
  let count = 0;
  fc.assert(
    fc.property(fc.nat(), fc.nat(255), fc.jsonValue({ maxDepth: 2 }), (place, byte, value) => {
      take("traces", PROTOBUF.with(place % PROTOBUF.length, byte), false);
      let left = place % 50;
      const fresh = JSON.parse(sound.replace("abababab", String(10_000_000 + count++)));
      const text = JSON.stringify(fresh, (_, it) => left-- === 0 ? value : it);
      take("traces", new TextEncoder().encode(text), true);
    }),
    { seed: 15, numRuns: 400 },
  );
});
