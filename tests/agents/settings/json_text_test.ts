import { assertEquals, assertThrows } from "@std/assert";
import * as fc from "fast-check";
import { parse } from "jsonc-parser";
import { JsonText } from "../../../src/agents/settings/json.ts";

const gap = fc.constantFrom("", " ", "\n", "\n  ", "\r\n\t", " /* , */ ", " // }\n  ");

/** An object of one to three keys, with comments and spaces wherever they may be. */
const document = fc.tuple(
  fc.array(fc.tuple(gap, gap, gap), { minLength: 1, maxLength: 3 }),
  fc.constantFrom("", ",", ",\n"),
).map(([gaps, end]) => `{${gaps.map(([a, b, c], at) => `${a}"k${at}":${b}[${at}]${c}`)}${end}}\n`);

const comments = (text: string) => text.match(/\/\* , \*\/|\/\/ \}/g) ?? [];

Deno.test("a removal undoes an insertion to the byte, whatever the layout", async () => {
  const property = fc.property(document, (text) => {
    const json = new JsonText(text, true);
    json.push(["new", "list"], { a: 1 });
    json.push(["k0"], "x");
    assertEquals(parse(json.text), { ...parse(text), k0: [0, "x"], new: { list: [{ a: 1 }] } });
    json.remove(["k0", 1]);
    json.remove(["new", "list", 0]);
    assertEquals(json.text, text);
  });
  await fc.assert(property, { seed: 1, numRuns: 500 });
});

Deno.test("any key can be removed, and the others and their comments stay", async () => {
  const property = fc.property(document, fc.constantFrom("k0", "k1", "k2"), (text, key) => {
    const json = new JsonText(text, true);
    json.remove([key]);
    const { [key]: _, ...rest } = parse(text);
    assertEquals(parse(json.text), rest);
    const inside = new RegExp(`"${key}":[^[]*`).exec(text)?.[0] ?? "";
    assertEquals(comments(json.text).length, comments(text).length - comments(inside).length);
  });
  await fc.assert(property, { seed: 1, numRuns: 500 });
});

Deno.test("a value of the wrong kind is refused, not overwritten", () => {
  assertThrows(
    () => new JsonText(`{"hooks": []}`).push(["hooks", "Stop"], 1),
    Error,
    "not an object",
  );
  assertThrows(() => new JsonText(`{"Stop": {}}`).push(["Stop"], 1), Error, "not an array");
});
