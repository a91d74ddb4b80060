import { assertEquals, assertMatch, assertStringIncludes } from "@std/assert";
import { explainFailure } from "../../src/config/read_input.ts";
import { importedFiles } from "../../src/config/imported_files.ts";
import { Home, ROOT } from "../support/home.ts";

const SOURCES = `sources: { drop_folder: { path: "~/incoming" } }`;
const EXPORT = `export default { agent: "foreman", ${SOURCES} };`;

const check = (home: Home, code: string) =>
  home.run(["check", "--config", home.write("config.ts", code)]);

Deno.test("a package or a URL is refused, also one of our own libraries", async () => {
  await using home = new Home();
  const lock = Deno.readTextFileSync(`${ROOT}/deno.lock`);
  home.write("helper.ts", `export * from "npm:diff";`);
  for (
    const [code, file, name] of [
      [`import * as z from "zod"; z;`, "config.ts", "zod"],
      [`import "./helper.ts";`, "helper.ts", "npm:diff"],
      [`await import("http://127.0.0.1/x.ts");`, "config.ts", "http://127.0.0.1/x.ts"],
    ]
  ) {
    const { code: status, stderr } = await check(home, code + EXPORT);
    assertEquals(status, 2);
    const refusal = `${home.path(file)}: a config cannot import the package or URL "${name}"`;
    assertStringIncludes(stderr, `${refusal}\n  It can import node: modules and files.`);
  }
  assertEquals(Deno.readTextFileSync(`${ROOT}/deno.lock`), lock);
});

Deno.test("built-ins, types, comments, JSON and helpers in any encoding load", async () => {
  await using home = new Home();
  const helper = `enum Kind { a }\nexport const name: string = "é";`;
  home.write("helper.ts", Buffer.from(`\ufeff${helper}`, "utf16le"));
  home.write("data.json", `{ "n": 7 }`);
  const { code, stderr } = await check(
    home,
    `import type { Config } from "agent-watcher";
    // import pad from "npm:left-pad";
    import { EOL } from "os";
    import { sep } from "node:path";
    import data from "./data.json" with { type: "json" };
    import { name } from "./helper.ts";
    console.log(name + sep + data.n + EOL); ${EXPORT}`,
  );
  assertEquals([code, stderr], [0, "é/7\n\n"]);
});

Deno.test("a syntax error has its file, line and cause, whatever the runtime reports", async () => {
  await using home = new Home();
  const helper = home.write("my helper.ts", "const a = 1;\nconst b = { a,, };\n");
  const expected =
    /\/my helper\.ts:2: the config failed to load: SyntaxError: Unexpected token `,`/;
  assertMatch((await check(home, `import "./my helper.ts"; ${EXPORT}`)).stderr, expected);

  // A binary prints its parser's error with Rust's debug format, which has no file:line in it.
  const dump = new TypeError(`JsErrorBox { specifier: Url { path: "${encodeURI(helper)}" } }`);
  const config = home.path("config.ts");
  const { message } = explainFailure(
    dump,
    config,
    importedFiles(config, Deno.readFileSync(config)),
  );
  assertMatch(message, expected);
  assertEquals(message.includes("JsErrorBox"), false);
});

Deno.test("the files behind a script are found once each, and types are left out", async () => {
  await using home = new Home();
  home.write("a.ts", `export { b } from './sub/b.js'; import type { T } from "./types.ts";`);
  home.write("sub/b.js", "import('../a.ts'); await import(`./c.ts`); import './gone.ts';");
  home.write("sub/c.ts", `type T = typeof import("../types.ts"); // from \`init\``);
  home.write("types.ts", "");
  const files = importedFiles(home.path("a.ts"), Deno.readFileSync(home.path("a.ts")));
  assertEquals(files.map(({ path, imports }) => [path, imports]), [
    [home.path("a.ts"), ["./sub/b.js"]],
    [home.path("sub/b.js"), ["../a.ts", "./c.ts", "./gone.ts"]],
    [home.path("sub/c.ts"), []],
  ]);
});
