// Finds the lazy modules, workers and assets that the source names through own_files.ts.
import { existsSync, globSync, statSync } from "node:fs";
import { dirname, join } from "@std/path";
import { UserError } from "../../src/support/errors.ts";

export interface References {
  /** Paths from the project's root, sorted. */
  modules: string[];
  assets: string[];
}

export const OWN_FILES = "src/support/own_files.ts";

const CALL =
  /\b(load|moduleUrl|assetUrl)(?:<[^;]*?>)?\(\s*(["`])([^"`\n]+)\2,\s*import\.meta\.url\b/g;
const COMMENT = /^[ \t]*(?:\/\/.*|\/\*[^]*?\*\/)/gm;
const PLACEHOLDER = /\$\{[^}]*\}/g;

/** What a bundle or a binary would get wrong, and the one file that may do it. */
const UNFOLLOWABLE: [pattern: RegExp, allowedIn: string, instead: string][] = [
  [/\bimport\.meta\b/g, OWN_FILES, "call load, moduleUrl or assetUrl with a literal name"],
  [/(?<![\w."'`])import\((?!\s*"[^"]*"\s*[,)])/g, "src/config/read_input.ts", "use load"],
  [/\bcreateRequire\b/g, OWN_FILES, "import the library"],
  [
    /\bDeno\.(?:execPath|mainModule|build\.standalone)\b|\bprocess\.execPath\b/g,
    "src/support/self.ts",
    "ask support/self.ts",
  ],
];

/** The program's own modules. */
export function sourceFiles(root: string): string[] {
  return globSync("src/**/*.{ts,tsx}", { cwd: root }).filter((it) => !it.endsWith(".d.ts")).sort();
}

/** The same length and lines, so that places stay true. */
const blank = (text: string): string => text.replace(/[^\n]/g, " ");

function filesNamed(root: string, name: string): string[] {
  const found = name.includes("${")
    ? globSync(name.replace(PLACEHOLDER, "*"), { cwd: root })
    : [name].filter((path) => existsSync(join(root, path)));
  return found.filter((path) => !path.startsWith("../") && statSync(join(root, path)).isFile());
}

/** Throws, with each place, on a reference that leads nowhere or that cannot be followed. */
export function findReferences(root: string): References {
  const modules = new Set(["src/main.ts"]);
  const assets = new Set<string>();
  const problems: string[] = [];
  for (const file of sourceFiles(root).filter((it) => it !== OWN_FILES)) {
    const code = Deno.readTextFileSync(join(root, file)).replace(COMMENT, blank);
    const complain = (index: number, problem: string): void =>
      void problems.push(`${file}:${code.slice(0, index).split("\n").length}: ${problem}`);

    for (const { 1: kind, 3: name, index } of code.matchAll(CALL)) {
      const isAsset = kind === "assetUrl";
      const files = filesNamed(root, join(dirname(file), name))
        .filter((path) => isAsset || /^src\/.*\.tsx?$/.test(path));
      if (files.length === 0) complain(index, `no ${isAsset ? "file" : "module"} is named ${name}`);
      for (const path of files) (isAsset ? assets : modules).add(path);
    }
    const rest = code.replace(CALL, blank);
    for (const [pattern, allowedIn, instead] of UNFOLLOWABLE) {
      if (file === allowedIn) continue;
      for (const found of rest.matchAll(pattern)) complain(found.index, `${found[0]}: ${instead}`);
    }
  }
  if (problems.length > 0) {
    throw new UserError(
      ["the bundle cannot follow these:", ...problems].join("\n  "),
      `See ${OWN_FILES}.`,
    );
  }
  return { modules: [...modules].sort(), assets: [...assets].sort() };
}
