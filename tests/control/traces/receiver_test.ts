import { assert, assertEquals, assertMatch, assertRejects } from "@std/assert";
import { decode, encode } from "../../../src/activity/intake/otlp/wire/protobuf.ts";
import { spanIds } from "../../../src/activity/traces/span.ts";
import { Receiver } from "../../../src/control/traces/receiver.ts";
import { retryAfterOf } from "../../../src/support/supervise.ts";

const PROTOBUF = { "content-type": "application/x-protobuf" };
const SPAN = {
  service: "claude",
  ...spanIds("trace", "span"),
  link: spanIds("other", "span"),
  name: "chat",
  startMs: 1_778_061_600_123,
  endMs: 1_778_061_601_000,
  attributes: { tokens: 5_000_000_000, cost_usd: 0 },
};

function serve(answer, protocol = undefined) {
  const server = Deno.serve({ hostname: "127.0.0.1", port: 0, onListen() {} }, answer);
  const url = `http://127.0.0.1:${server.addr.port}/v1/traces`;
  const receiver = new Receiver({ url, headers: {}, protocol }, () => {});
  return { send: () => receiver.send([SPAN], {}), [Symbol.asyncDispose]: () => server.shutdown() };
}

Deno.test("only an OTLP answer is success, and only OTLP's own codes are retried at once", async () => {
  let answer;
  await using out = serve(() => answer);
  const outcome = (body, init) => {
    answer = new Response(body, init);
    return out.send().then(
      (rejection) => rejection ? `rejected: ${rejection.reason.split(": ").at(-1)}` : "taken",
      (error) => `kept for ${retryAfterOf(error) / 1000} s`,
    );
  };
  const partial = encode("Response", { partialSuccess: { rejected: 1, errorMessage: "old" } });
  for (
    const [expected, body, init] of [
      ["taken", "{}"],
      ["taken", '{"partialSuccess":{"errorMessage":"a warning"},"unknown":1}'],
      ["taken", null, { status: 204 }],
      ["taken", "", { headers: PROTOBUF }],
      ["rejected: old", partial, { headers: PROTOBUF }],
      ["rejected: bad", encode("Status", { message: "bad" }), { status: 400, headers: PROTOBUF }],
      ...["<html>", "ok", "[]", '{"error":"log in"}', '{"a'].map((it) => ["kept for 15 s", it]),
      ["kept for 15 s", "<html>", { headers: PROTOBUF }],
      ...[302, 401, 403, 404, 410, 500].map((status) => ["kept for 15 s", "", { status }]),
      ...[429, 502, 503, 504].map((status) => ["kept for 0 s", "", { status }]),
      ["kept for 90 s", "", { status: 503, headers: { "retry-after": "90" } }],
    ]
  ) assertEquals(await outcome(body, init), expected, `${body} ${init?.status}`);
});

Deno.test("an answer without end is read only to its limit", async () => {
  let sent = 0;
  const chunk = new Uint8Array(64 * 1024).fill(32);
  const pull = (stream) => (sent += chunk.length) < 400e6 ? stream.enqueue(chunk) : stream.close();
  await using out = serve(() => new Response(new ReadableStream({ pull })));
  assertMatch((await assertRejects(out.send)).message, /not in OTLP: more than 1 MiB/);
  assert(sent < 50e6, `${sent} bytes were taken`);
});

Deno.test("a receiver that takes no JSON gets protobuf from then on, unless protocol says", async () => {
  const seen = [];
  const answer = async (request) => {
    const isTaken = request.headers.get("content-type") === PROTOBUF["content-type"];
    const bytes = await request.bytes();
    seen.push(isTaken ? decode("Spans", bytes, 1000).resourceSpans[0].scopeSpans[0].spans[0] : 415);
    return new Response(null, { status: isTaken ? 200 : 415 });
  };
  await using free = serve(answer);
  assertEquals([await free.send(), await free.send()], [undefined, undefined]);
  const [refused, span, again] = seen.splice(0);
  assertEquals([refused, again], [415, span]);
  assertEquals(
    [span.spanId.toHex(), span.links[0].traceId.toHex(), String(span.startTimeUnixNano)],
    [SPAN.spanId, SPAN.link.traceId, "1778061600123000000"],
  );
  assertEquals(span.attributes.map(({ value }) => value.toJSON()), [
    { intValue: "5000000000" },
    { doubleValue: 0 },
  ]);

  await using json = serve(answer, "http/json");
  await using protobuf = serve(answer, "http/protobuf");
  await assertRejects(json.send, Error, "415");
  await protobuf.send();
  assertEquals(seen, [415, span]);
});
