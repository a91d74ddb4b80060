import { assertEquals } from "@std/assert";
import { time } from "./fixture.ts";
import { operation, OtlpFixture, span, tokens } from "./otlp.ts";

const chat = { ...operation("chat"), ...tokens(100, 10) };
const cached = { ...operation("chat"), ...tokens(100, 10, 60) };
const scope = "com.anthropic.sdk.typescript";
const RUN = span(1, 0, [0, 9], { ...operation("invoke_agent"), "session.id": "s" });
const WRAPPER = span(2, 1, [1, 5], chat);

type Telling = (journal: OtlpFixture) => void;
const sent = (one: object): Telling => (journal) => journal.send("traces", [one]);
const proxied: Telling = (journal) => {
  const usage = { model: "gpt-4o", input: 40, output: 10, cacheRead: 60, cacheWrite: 0 };
  journal.observe("api_proxy", { session: "day", isStandIn: true, at: time(4), usage });
};

function orders<T>(items: T[]): T[][] {
  if (items.length === 0) return [[]];
  return items.flatMap((it, at) => orders(items.toSpliced(at, 1)).map((rest) => [it, ...rest]));
}

const CASES = {
  "a library's span in a trace of its own": [
    sent(WRAPPER),
    sent(span(3, 0, [2, 4], cached, { scope, traceId: "cd".repeat(16) })),
  ],
  "a library's span beside the framework's": [
    sent(WRAPPER),
    sent(span(3, 1, [2, 4], cached, { scope })),
  ],
  "a library's span far below the framework's": [
    sent(WRAPPER),
    sent(span(4, 2, [1, 5])),
    sent(span(3, 4, [2, 4], cached, { scope })),
  ],
  "the proxy, and a span within another": [sent(WRAPPER), sent(span(3, 2, [2, 4], chat)), proxied],
};

for (const [name, tellings] of Object.entries(CASES)) {
  Deno.test(`one request counts once, in any order: ${name}`, () => {
    for (const order of orders([sent(RUN), ...tellings])) {
      using journal = new OtlpFixture();
      for (const tell of order) tell(journal);
      assertEquals(journal.tokens(), { s: [40, 10, 60, 0] });
      assertEquals(journal.rows("SELECT id FROM sessions"), [["s"]]);
    }
  });
}

Deno.test("a library's lone requests share a session, and a retry adds none", () => {
  using journal = new OtlpFixture();
  const lone = [1, 2, 2].map((id) =>
    span(id, 0, [0, 1], chat, { scope, traceId: `${id}`.repeat(32) })
  );
  journal.send("traces", lone);
  assertEquals(Object.values(journal.tokens()), [[200, 20, 0, 0]]);
});
