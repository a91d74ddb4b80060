import { assertEquals } from "@std/assert";
import * as fc from "fast-check";
import { Buffer } from "node:buffer";
import { parseJsonLine, readJsonLines } from "../../../src/pings/inbox/json_line.ts";
import { readLines } from "../../../src/support/read_lines.ts";
import { line, TestInbox } from "../../support/inbox.ts";

const PIECES = [
  ...["plain", "é 🙂", "\ufffd", "x".repeat(40_000), "é".repeat(70_000)].map((it) => line(it)),
  ...["\n", "\r\n", "\ufeff", "[]\n", '{"ts":"torn'],
].map((text) => Buffer.from(text)).concat(
  Buffer.from(line("café"), "latin1"),
  Buffer.from(line("wide"), "utf16le"),
);

Deno.test("lines that are decoded together read as they do one by one", () => {
  const property = fc.property(fc.array(fc.constantFrom(...PIECES.keys())), (picks) => {
    using inbox = new TestInbox();
    inbox.append("");
    Deno.writeFileSync(inbox.path, Buffer.concat(picks.map((it) => PIECES[it])));
    using file = Deno.openSync(inbox.path);
    const together = [];
    for (let more; (more = readJsonLines(file, together.at(-1)?.end ?? 0)).length > 0;) {
      together.push(...more);
    }
    const alone = readLines(file, 0, Infinity)
      .map(({ bytes, start, end }) => ({ ...parseJsonLine(bytes), start, end }));
    const filled = (it) => ({ record: undefined, ...it });
    assertEquals(together.map(filled), alone.map(filled).toArray());
  });
  fc.assert(property, { seed: 1, numRuns: 150 });
});
