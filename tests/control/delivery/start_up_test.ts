import { assert, assertEquals } from "@std/assert";
import { ROOT } from "../../support/home.ts";

/** What Deno loads along with a module, leaving out what is imported only for its types. */
function loadedWith(path: string) {
  const { stdout } = new Deno.Command(Deno.execPath(), {
    args: ["info", "--json", path],
    cwd: ROOT,
  })
    .outputSync();
  const { roots, modules } = JSON.parse(new TextDecoder().decode(stdout));
  const loaded = new Set<string>(roots);
  for (const specifier of loaded) {
    const { dependencies = [] } = modules.find((it) => it.specifier === specifier) ?? {};
    for (const { code } of dependencies) if (code) loaded.add(code.specifier);
  }
  return [...loaded];
}

Deno.test("a hook starts with no npm package and no node: module", () => {
  const loaded = ["src/main.ts", "src/cli/commands/hook.ts"].flatMap(loadedWith);
  assert(loaded.some((it) => it.endsWith("/hook/handle_hook.ts")));
  assertEquals(loaded.filter((it) => !it.startsWith("file:")), []);
});
