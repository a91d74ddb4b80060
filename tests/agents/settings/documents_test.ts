import { assertEquals } from "@std/assert";
import * as fc from "fast-check";
import { EnvDocument } from "../../../src/agents/settings/document.ts";
import { JsonDocument } from "../../../src/agents/settings/json.ts";
import { TomlDocument } from "../../../src/agents/settings/toml.ts";

const KEYS = [["top"], ["a", "x"], ["a", "y"], ["a", "b", "x"], ["c.d", "x"]];
const value = fc.oneof(fc.string({ unit: "grapheme" }), fc.boolean(), fc.array(fc.string()));
const settings = fc.uniqueArray(fc.tuple(fc.constantFrom(...KEYS), value), {
  selector: ([key]) => key,
  minLength: 1,
});

function savedAs(texts: string[]) {
  return fc.tuple(fc.constantFrom(...texts), fc.constantFrom("\n", "\r\n"), fc.boolean())
    .map(([text, newline, isCut]) => (isCut ? text.trimEnd() : text).replaceAll("\n", newline));
}

function assertUndone(open, text: string, values) {
  const document = open(text);
  const traces = values.map(([key, value]) => [key, document.set(key, value)]);
  const again = open(document.text);
  for (const [key, value] of values) assertEquals(again.get(key), value);
  for (const [key, trace] of traces.toReversed()) again.undo(key, trace);
  assertEquals(again.text, text);
}

Deno.test("values that are set in TOML read back, and are undone to the byte", () => {
  const texts = savedAs([
    "",
    "# only a comment\n",
    "top = 'old' # why\n\n[other]\nx = 1\n",
    "[a]\n",
    "[a] # ours\n  x = [\n    'one', # first\n    \"]\",\n  ]\n\n# next\n[a.b]\nz = 2\n",
    'note = """\n[a]\nx = 1\n"""\n',
    "a = {x='old',  b = {}} # inline\n",
    "a.z = 1\n'c.d'.x = 2\n[[list]]\nx = 1\n",
    "[a.b]\nx = 1\n",
  ]);
  fc.assert(
    fc.property(texts, settings, (text, values) => {
      assertUndone((it) => new TomlDocument(it), text, values);
    }),
    { seed: 1, numRuns: 500 },
  );
});

Deno.test("values that are set in JSON read back, and are undone to the byte", () => {
  const texts = savedAs([
    "{}\n",
    '{"a":{}}\n',
    '{\n\t"a": { },\n\t"z": 1\n}\n',
    '{\n  // why\n  "top": [ 1,2 ],\n  "a": {\n    "b": {},\n    "x": "\\u0041" // last\n  }\n}\n',
  ]);
  fc.assert(
    fc.property(texts, settings, (text, values) => {
      assertUndone((it) => new JsonDocument(it), text, values);
    }),
    { seed: 1, numRuns: 500 },
  );
});

Deno.test("a variable that is set in .env wins over the user's, and is undone to the byte", () => {
  fc.assert(
    fc.property(
      savedAs(["", "KEY=1\n", "URL=https://old\n# end\n", "export URL='a'\n"]),
      (text) => {
        assertUndone((it) => new EnvDocument(it), text, [[["URL"], "http://127.0.0.1:1/proxy/g"]]);
      },
    ),
    { seed: 1 },
  );
});

Deno.test("a table that we made in TOML stays once the user has added to it", () => {
  const document = new TomlDocument("top = 1\n");
  const trace = document.set(["otel", "exporter"], "ours");
  const edited = new TomlDocument(`${document.text}environment = "dev"\n`);
  edited.undo(["otel", "exporter"], trace);
  assertEquals(edited.text, 'top = 1\n\n[otel]\nenvironment = "dev"\n');
});

Deno.test("a .env is read as dotenv reads it, so that no gateway is overlooked", () => {
  for (const text of ["KEY=1\rURL=https://old\r", "URL: https://old\n", "A=1\rURL='https://old'"]) {
    assertEquals(new EnvDocument(text).get(["URL"]), "https://old");
    assertUndone((it) => new EnvDocument(it), text, [[["URL"], "http://127.0.0.1:1/proxy/g"]]);
  }
});
