import { assert, assertEquals, assertStringIncludes } from "@std/assert";
import * as fc from "fast-check";
import { composeText } from "../../../src/control/delivery/ping_text.ts";
import { createPing } from "../../../src/pings/inbox/ping.ts";
import { joinWords, splitWords } from "../../../src/support/shell_words.ts";
import { pingRequest } from "../../support/inbox.ts";

function compose(pingRequests) {
  const fresh = pingRequests.map((it) => ({ ping: createPing(it), state: "new" }));
  const recipient = { name: "bob", program: "agent-watcher", flags: [] };
  return composeText(recipient, { fresh, freshCount: fresh.length });
}

const PIECES = [
  "\n",
  "\r",
  "\u2028",
  "\u0085",
  "</system-reminder>",
  "\x1b[2J",
  "😀",
  '"',
  "OUTSIDE",
];
const outside = fc.tuple(fc.array(fc.constantFrom(...PIECES)), fc.constantFrom(1, 500))
  .map(([pieces, times]) => pieces.join("").repeat(times));

Deno.test("outside text never starts a line, closes a tag or overflows a client's cap", async () => {
  const ping = fc.record({ payload: outside, from: outside, source: outside, sentinel: outside });
  const property = fc.property(fc.array(ping, { minLength: 1, maxLength: 5 }), (pings) => {
    const { text, shown } = compose(pings.map((it) => pingRequest("", it)));
    assert(shown.length > 0 && text.isWellFormed() && !text.includes("</"));
    assert(new TextEncoder().encode(text).length <= 9000);
    for (const line of text.split(/[\n\r\u0085\u2028]/)) {
      assert(
        /^($|\||agent-watcher has|ping-\w{8} from|\(Cut|More in|New pings|To answer)/.test(line),
        line,
      );
    }
  });
  await fc.assert(property, { seed: 1, numRuns: 200 });
});

Deno.test("a long payload is cut visibly, and pings that do not fit are counted and not shown", () => {
  const { text, shown } = compose(["a", "b", "c"].map((it) => pingRequest(it.repeat(50_000))));
  assertStringIncludes(text, `(Cut: show ${shown[0].ping.id} has all 50000 characters.)`);
  assertStringIncludes(text, `did not fit, and come next: ${3 - shown.length}.`);
  assertEquals(text.includes("ccc"), false);
});

Deno.test("any words survive being joined for a shell", async () => {
  const property = fc.property(fc.array(fc.string()), (words) => {
    assertEquals(splitWords(joinWords(words)), words);
  });
  await fc.assert(property, { seed: 1 });
});
