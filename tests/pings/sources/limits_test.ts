import { assertEquals, assertThrows } from "@std/assert";
import { parseJson, withExactIntegers } from "../../../src/pings/sources/parse_json.ts";
import { BodyPool } from "../../../src/support/http/read_body.ts";
import { RateLimits } from "../../../src/pings/sources/webhook/admit.ts";
import * as fc from "fast-check";

Deno.test("parseJson agrees with JSON.parse, brackets in strings included", async () => {
  const property = fc.property(fc.jsonValue(), (value) => {
    const text = JSON.stringify({ brackets: '\\"[{'.repeat(600), value });
    assertEquals(parseJson(text), JSON.parse(text));
  });
  await fc.assert(property, { seed: 7, numRuns: 100 });
});

Deno.test("JSON may be nested 512 deep, and no deeper", () => {
  const nested = (depth) => "[".repeat(depth) + "]".repeat(depth);
  assertEquals(JSON.stringify(parseJson(nested(512))), nested(512));
  assertThrows(() => parseJson(nested(513)), RangeError, "more than 512 deep");
});

Deno.test("functions get a whole number past 2^53 as its digits", () => {
  assertEquals(withExactIntegers('{"id":1152921506151679042,"n":3,"x":1e300}'), {
    id: "1152921506151679042",
    n: 3,
    x: 1e300,
  });
});

Deno.test("a rate limit allows its burst, says how long to wait, and refills", () => {
  const route = { path: "/a", rateLimit: { requests: 2, perSeconds: 60 } };
  const limits = new RateLimits();
  limits.take(route, 0);
  limits.take(route, 0);
  const refusal = assertThrows(() => limits.take(route, 10_000));
  assertEquals([refusal.status, refusal.answer.headers], [429, { "retry-after": "20" }]);
  limits.take(route, 30_000);
  assertThrows(() => limits.take(route, 30_000));
});

Deno.test("past the cap on bytes in flight, the largest unfinished body gives way", () => {
  using pool = new BodyPool(100);
  const [large, small] = [pool.open(), pool.open()];
  const refused = [];
  large.interrupt = ({ status }) => refused.push(status);
  pool.grow(large, 90);
  pool.grow(small, 20);
  assertEquals(refused, [503]);
  assertEquals(assertThrows(() => pool.grow(small, 90)).status, 503);
});
