import { assertEquals } from "@std/assert";
import { Home } from "../../support/home.ts";
import { linesNot, verdictOn } from "./judging.ts";

const GUARDS = [
  { tool: ["read", "edit", "write"], path: "**/.env", action: "deny" },
  { tool: "write", path: ["vault/", "*.{pem,key}"], action: "deny" },
  { tool: "edit", path: "src/**", action: "allow" },
];

function project(home: Home) {
  for (const name of [".git/HEAD", ".env", "src/a.ts", "vault/deep/a"]) {
    home.write(`app[1]/${name}`, "");
  }
  const links = { "notes": ".env", "src/out": "..", "deep": "vault/deep", "new": "vault/new" };
  for (const [name, target] of Object.entries({ ...links, loop: "loop" })) {
    Deno.symlinkSync(target, home.path("app[1]", name));
  }
  Deno.symlinkSync("app[1]", home.path("link"));
  return home.path("app[1]");
}

const patchOf = (...lines: string[]) => ["*** Begin Patch", ...lines, "*** End Patch"].join("\n");

Deno.test("a path is matched after .. and links are resolved, also one that is yet to be made", async () => {
  await using home = new Home();
  const cwd = project(home);
  const cases = [
    ["Read", ".env", "deny"],
    ["Read", "/elsewhere/.hidden/.env", "deny"],
    ["Read", "src/../.env", "deny"],
    ["Read", "notes", "deny"],
    ["Read", ".env.example", undefined],
    ["Read", "loop", undefined],
    ["Grep", ".env", "deny"],
    ["Write", "vault/.new/file", "deny"],
    ["Write", "new", "deny"],
    ["Write", "deep/../b", "deny"],
    ["Write", `${home.dir}/link/vault/b`, "deny"],
    ["Write", "/tmp/a.key", "deny"],
    ["Write", "vaults/b", undefined],
    ["Edit", `${cwd}/src/new/b.ts`, "allow"],
    ["Edit", "src/.env", "deny"],
    ["Edit", "src/../README.md", undefined],
    ["Edit", "src/out/README.md", undefined],
    ["Edit", "/other/src/a.ts", undefined],
  ];
  for (const folder of [cwd, home.path("link")]) {
    for (const [tool, file_path, action] of cases) {
      const verdict = await verdictOn(GUARDS, tool, { file_path }, folder);
      assertEquals([tool, file_path, verdict?.action], [tool, file_path, action], verdict?.reason);
    }
  }
  const fromBelow = await verdictOn(GUARDS, "Write", { file_path: "../vault/b" }, `${cwd}/src`);
  assertEquals(fromBelow.action, "deny");
});

Deno.test("every file of a patch counts, however the client hands it over", async () => {
  await using home = new Home();
  const cwd = project(home);
  const first = "*** Update File: src/a.ts";
  const many = Array.from({ length: 300 }, (_, index) => `*** Add File: src/${index}.ts`);
  const cases = [
    [patchOf(first, "+*** Add File: .env", ...many), "allow"],
    [patchOf(first, "*** Update File: README.md"), undefined],
    [patchOf(...many, "*** Delete File: .env"), "deny"],
    [patchOf(first, "*** Move to: vault/a.ts"), "deny"],
    [patchOf(first, "  *** Add File: a.pem ").replaceAll("\n", "\r\n"), "deny"],
  ];
  for (const [patch, action] of cases) {
    for (const input of [patch, { command: patch }, { patchText: patch, path: "src/a.ts" }]) {
      assertEquals((await verdictOn(GUARDS, "apply_patch", input, cwd))?.action, action, patch);
    }
  }
  const quoting = { file_path: "a.md", content: patchOf("*** Delete File: .env") };
  assertEquals(await verdictOn(GUARDS, "Write", quoting, cwd), undefined);
});

Deno.test("a path's guard holds for a shell's redirections and patches, and not for its arguments", async () => {
  await using home = new Home();
  const cwd = project(home);
  const denied = [
    "echo A=1 >> .env",
    "wc < notes",
    'echo > "$DIR/.env"',
    "cd vault && sh -c 'echo > b'",
    `apply_patch <<'EOF'\n${patchOf("*** Update File: .env")}\nEOF`,
  ];
  assertEquals(await linesNot("deny", GUARDS, denied, cwd), []);
  const left = ["echo .env > .gitignore", "wc < vault/deep/a", "echo > src/a.ts"];
  assertEquals(await linesNot(undefined, GUARDS, left, cwd), []);
});

Deno.test("a guard on reading holds for a search that names the file, by path or by glob", async () => {
  await using home = new Home();
  const cwd = project(home);
  const guards = [{
    tool: "read",
    path: [".env", "*.pem", "vault/**", "conf/prod.json"],
    action: "deny",
  }];
  const actionOn = async (name, input, folder = cwd) =>
    (await verdictOn(guards, name, { pattern: "KEY", ...input }, folder))?.action;
  const globs = (texts) => texts.map((glob) => ({ glob }));
  const denied = [
    ...[".env", "notes", "vault", `${cwd}/vault/deep`].map((path) => ({ path })),
    ...globs([
      ".env",
      "**/.env",
      ".env*",
      "*.env",
      ".e?v",
      "/.env",
      "src/.env*",
      "*.{ts,env}",
      "*",
    ]),
    ...globs(["*.ts .env", "*.ts,.env", "a*.pem", "*.p*", "vault/*.txt", "*.json", "conf/*"]),
    { paths: ["src", ".env"] },
    { include: "*.env" },
    { include_pattern: ".env", dir_path: "src" },
    { glob_pattern: ".env" },
  ];
  for (const input of denied) assertEquals([input, await actionOn("Grep", input)], [input, "deny"]);
  const left = [
    {},
    { pattern: ".env", path: "src" },
    { glob: "*.json", path: "src" },
    ...globs(["*.ts", "**/*.{ts,tsx}", "src/**", "!.env", ".env.example", "test*", "[", "{"]),
  ];
  for (const input of left) {
    assertEquals([input, await actionOn("Grep", input)], [input, undefined]);
  }
  assertEquals(await actionOn("Grep", {}, `${cwd}/vault`), "deny");
  assertEquals(await actionOn("read_many_files", { include: ["**/.e*"] }), "deny");
  assertEquals(await actionOn("str_replace_editor", { command: "view", path: ".env" }), "deny");
  assertEquals(await actionOn("Glob", { pattern: "**/.env" }), undefined);
});

Deno.test("a search's guard holds for a listing's pattern, and allows no glob that leads out", async () => {
  const guards = [
    { tool: "search", path: "vault/**", action: "deny" },
    { tool: "search", path: "src/**", action: "allow" },
  ];
  const actionOn = async (input) => (await verdictOn(guards, "Glob", input))?.action;
  assertEquals(await actionOn({ pattern: "vault/**/*.txt" }), "deny");
  assertEquals(await actionOn({ pattern: "*.ts", path: "src" }), "allow");
  assertEquals(await actionOn({ pattern: "../lib/*.ts", path: "src" }), undefined);
});

Deno.test("a relative glob holds in its repository wherever the session has gone", async () => {
  await using home = new Home();
  const top = project(home);
  home.write("app[1]/vendor/lib/.git", "gitdir: elsewhere");
  for (const cwd of [home.dir, "/tmp", `${top}/vendor/lib`]) {
    const verdict = await verdictOn(GUARDS, "Write", { file_path: `${top}/vault/b` }, cwd);
    assertEquals([cwd, verdict?.action], [cwd, "deny"]);
    assertEquals(await linesNot("deny", GUARDS, [`cd '${top}' && echo > vault/b`], cwd), []);
  }
});

Deno.test("writing over a file is an edit, and an edit that makes a file is a write", async () => {
  await using home = new Home();
  const cwd = project(home);
  const cases = [
    ["edit", "Write", "src/a.ts", "deny"],
    ["edit", "Write", "src/new.ts", undefined],
    ["write", "Edit", "src/new.ts", "deny"],
    ["write", "Edit", "src/a.ts", undefined],
    ["write", "Delete", "src/a.ts", "deny"],
  ];
  for (const [tool, name, file_path, action] of cases) {
    const verdict = await verdictOn(
      [{ tool, path: "src/**", action: "deny" }],
      name,
      { file_path },
      cwd,
    );
    assertEquals([tool, name, file_path, verdict?.action], [tool, name, file_path, action]);
  }
});
