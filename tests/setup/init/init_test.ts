import { assert, assertEquals, assertMatch, assertStringIncludes } from "@std/assert";
import { WarmHome } from "../../support/warm_home.ts";

const CONFIG = ".config/agent-watcher/collector.config.ts";
const TYPES = ".config/agent-watcher/agent-watcher.d.ts";
const OUR_PATTERNS = ["/incoming/.dead-letter", "(?d)/pings/.*.lock", "(?d).*.aw-tmp"];

function patternsOf(text: string) {
  return text.split(/\r?\n/).filter((line) => line && !line.startsWith("//"));
}

Deno.test("init writes the config that runs where there is none, with its types", async () => {
  await using home = new WarmHome();
  const starter = await home.json(["check"]);
  assertEquals((await home.run(["init"])).code, 0);
  assertEquals(await home.json(["check"]), { ...starter, config: home.path(CONFIG) });
  assertStringIncludes(home.read(CONFIG), "satisfies Config");
  assertStringIncludes(home.read(TYPES), "export interface Config");
  assert(home.has(starter.drop_folder.path));
});

Deno.test("init writes YAML where the path says so", async () => {
  await using home = new WarmHome();
  const starter = await home.json(["check"]);
  await home.run(["init", "--config", "new/c.yaml"]);
  const written = await home.json(["check", "--config", "new/c.yaml"]);
  assertEquals(written, { ...starter, config: home.path("new/c.yaml") });
});

Deno.test("init keeps a config, even a broken one, and refreshes its types", async () => {
  await using home = new WarmHome();
  home.write(CONFIG, "export default { mine: true };");
  home.write(TYPES, "// from an older version");
  const { code, stderr } = await home.run(["init"]);
  assertEquals(code, 0);
  assertMatch(stderr, /Kept.*agent-watcher check/s);
  assertEquals(home.read(CONFIG), "export default { mine: true };");
  assertStringIncludes(home.read(TYPES), "export interface Config");
});

Deno.test("init writes no TypeScript config that would hide a YAML one", async () => {
  await using home = new WarmHome();
  home.write(".config/agent-watcher/collector.yaml", "agent: a\nsources: { drop_folder: {} }\n");
  assertEquals((await home.run(["init"])).code, 0);
  assert(!home.has(CONFIG));
});

Deno.test("init puts the types beside a symlink's target, and leaves a dangling one", async () => {
  await using home = new WarmHome();
  Deno.symlinkSync("dotfiles/c.ts", home.path("link.ts"));
  const dangling = await home.run(["init", "--config", "link.ts"]);
  assertEquals(dangling.code, 2);
  assertStringIncludes(dangling.stderr, "is a symlink to dotfiles/c.ts");

  home.write("dotfiles/c.ts", "export default {};");
  await home.run(["init", "--config", "link.ts"]);
  assert(home.has("dotfiles/agent-watcher.d.ts"));
});

Deno.test("init names the path that it cannot write", async () => {
  await using home = new WarmHome();
  home.write("file", "");
  const { code, stderr } = await home.run(["init", "--config", "file/c.ts"]);
  assertEquals(code, 1);
  assertMatch(stderr, /cannot write .*file\/c\.ts.*\n.*Check the path/);
});

Deno.test("init uses agent-ping's folders, and has Syncthing ignore our files once", async () => {
  await using home = new WarmHome();
  Deno.mkdirSync(home.path("Nyx/workspace/.stfolder"), { recursive: true });
  await home.run(["init"]);
  const { inbox_dir, drop_folder } = await home.json(["check"]);
  assertEquals(inbox_dir, home.path("Nyx/workspace/pings"));
  assertEquals(drop_folder.path, home.path("Nyx/workspace/incoming"));

  const first = home.read("Nyx/workspace/.stignore");
  assertEquals(patternsOf(first), OUR_PATTERNS);
  await home.run(["init"]);
  assertEquals(home.read("Nyx/workspace/.stignore"), first);
});

Deno.test("our patterns go ahead of the user's, whose lines and line ends stay", async () => {
  await using home = new WarmHome();
  home.configure();
  home.write(".stignore", "\ufeff#escape=\\\r\n!/incoming\r\n*");
  await home.run(["init"]);
  const text = home.read(".stignore");
  assertEquals(patternsOf(text), ["#escape=\\", ...OUR_PATTERNS, "!/incoming", "*"]);
  assert(!/[^\r]\n/.test(text));
});

Deno.test("a drop folder's name is no pattern, and a symlink into a synced folder counts", async () => {
  await using home = new WarmHome();
  home.write("sync/.stfolder/marker", "");
  Deno.mkdirSync(home.path("sync/in [box]"));
  Deno.symlinkSync("sync/in [box]", home.path("incoming"));
  home.configure();
  await home.run(["init"]);
  assertEquals(patternsOf(home.read("sync/.stignore")), [
    String.raw`/in \[box\]/.dead-letter`,
    "(?d).*.aw-tmp",
  ]);
  assert(!home.has(".stignore"));
});
