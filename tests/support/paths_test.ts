import { assertEquals } from "@std/assert";
import * as fc from "fast-check";
import * as node from "node:path";
import * as paths from "../../src/support/paths.ts";

const name = fc.constantFrom(
  "a",
  "b c",
  ".",
  "..",
  ".x",
  "a.b",
  "é",
  "%20",
  "#?",
  "\\",
  "\n",
  "z ",
);
const path = fc.tuple(fc.constantFrom("", "/"), fc.array(name, { minLength: 1, maxLength: 4 }))
  .map(([root, names]) => root + names.join("/"));

Deno.test("paths come out as from node:path, and survive the trip through a URL", async () => {
  const property = fc.property(path, path, (a, b) => {
    assertEquals(paths.join(a, b), node.join(a, b));
    assertEquals(paths.resolve(a, b), node.resolve(a, b));
    assertEquals(paths.relative(a, b), node.relative(a, b));
    assertEquals(paths.extname(a), node.extname(a));
    for (const it of [a, `${a}/`, `${a}//`, "/"]) {
      assertEquals([paths.dirname(it), paths.basename(it)], [node.dirname(it), node.basename(it)]);
    }
    assertEquals(paths.fileURLToPath(paths.pathToFileURL(a)), node.resolve(a));
  });
  await fc.assert(property, { seed: 1, numRuns: 500 });
});
