import { assert, assertEquals, assertStringIncludes } from "@std/assert";
import { ENCODINGS } from "../support/encodings.ts";
import { WarmHome } from "../support/warm_home.ts";

const YAML = `agent: rené
inbox_dir: pings
sources:
  webhook:
    routes:
      /a:
        recipient: bob
        type: INFO
        when: '{{ eq .count 3 }}'
        payload_template: "{{ .count }} cafés"
`;

Deno.test("check reports every problem at once, with its line and a suggestion", async () => {
  await using home = new WarmHome();
  const broken = YAML.replace("recipient", "recipent").replace("INFO", "INFOS")
    .replace("{{ .count }}", "{{ .count");
  const file = home.write("c.yaml", broken);
  const { code, stdout, stderr } = await home.run(["check", "--config", file]);
  assertEquals([code, stdout], [2, ""]);
  const route = 'sources.webhook.routes["/a"]';
  for (
    const problem of [
      `${file}:7: ${route} has an unknown key "recipent". Did you mean "recipient"?`,
      `${file}:6: ${route}.recipient is missing`,
      `${file}:8: ${route}.type must be one of`,
      `${file}:10: ${route}.payload_template does not parse`,
    ]
  ) assertStringIncludes(stderr, problem);
});

Deno.test("a config that cannot be loaded is exit 2, with its place and no stack trace", async () => {
  await using home = new WarmHome();
  Deno.symlinkSync("nowhere", home.path("dangling.yaml"));
  home.write("syntax.yaml", "agent: a\nsources: [\n  b: : c\n");
  home.write("syntax.ts", "export default {\n  agent: ,\n};");
  home.write("throws.ts", "\n\nthrow new Error('no luck');");
  home.write("imports.ts", "import './absent.ts';");
  home.write("bare.ts", "export const config = {};");
  home.write("cyrillic.yaml", ENCODINGS["Windows-1252"]("agent: \xc1\xee\xf0\xe8\xf1"));
  const cases = {
    "cyrillic.yaml": "save it as UTF-8",
    "missing.yaml": "does not exist",
    "dangling.yaml": "is a symlink to nowhere",
    "syntax.yaml": "syntax.yaml:3: not valid YAML",
    "syntax.ts": "syntax.ts:2: the config failed to load",
    "throws.ts": "throws.ts:3: the config failed to load: no luck",
    "imports.ts": "absent.ts",
    "bare.ts": "no default export",
  };
  for (const [name, cause] of Object.entries(cases)) {
    const { code, stderr } = await home.run(["check", "--config", name]);
    assertEquals(code, 2, name);
    assertStringIncludes(stderr, cause);
    assert(!/^\s+at /m.test(stderr), stderr);
  }
});

Deno.test("a config reads the same however it was saved", async () => {
  await using home = new WarmHome();
  const script = `export default { agent: "rené", sources: { drop_folder: {} } };\n`;
  for (const [name, encode] of Object.entries(ENCODINGS)) {
    for (const file of [home.write("c.yaml", encode(YAML)), home.write("c.ts", encode(script))]) {
      assertEquals((await home.json(["check", "--config", file])).agent, "rené", name);
    }
  }
});

Deno.test("the flag wins over the environment, and that over the default files", async () => {
  await using home = new WarmHome();
  const agentOf = async (args = [], env = {}) =>
    (await home.json(["check", ...args], { env })).agent;
  const write = (name, agent) => home.write(name, YAML.replace("rené", agent));
  assertEquals(await agentOf(), "tester");
  write(".config/agent-watcher/collector.yml", "yml");
  assertEquals(await agentOf(), "yml");
  write(".config/agent-watcher/collector.yaml", "yaml");
  assertEquals(await agentOf(), "yaml");
  home.configure();
  assertEquals(await agentOf(), "foreman");
  const env = { AGENT_WATCHER_CONFIG: write("env.yaml", "env") };
  assertEquals(await agentOf([], env), "env");
  assertEquals(await agentOf(["--config", write("flag.yaml", "flag")], env), "flag");
});

Deno.test("check lists routes and folders; relative paths start at the real file", async () => {
  await using home = new WarmHome();
  Deno.symlinkSync(home.write("dotfiles/c.yaml", YAML), home.path("link.yaml"));
  const { stdout } = await home.run(["check", "--config", "link.yaml"]);
  assertStringIncludes(stdout, "POST /a → INFO to bob");
  assertStringIncludes(stdout, home.path("dotfiles/pings"));
});

Deno.test("check --route shows what a request would give, and writes nothing", async () => {
  await using home = new WarmHome();
  const withSecret = YAML + "        secret: { env: UNSET }\n";
  const args = ["check", "--config", home.write("c.yaml", withSecret), "--route", "/a", "--body"];
  const pings = await home.json([...args, home.write("body.json", '{"count":3}')]);
  assertEquals(pings.map(({ to, payload }) => [to, payload]), [["bob", "3 cafés"]]);
  assertEquals(await home.json([...args, "-"], { stdin: '{"count":4}' }), []);
  const refused = await home.run([...args, "-"], { stdin: "{" });
  assertEquals(refused.code, 1);
  assertStringIncludes(refused.stderr, "would get a 400");
  assert(!home.has("pings") && !home.has(".local"));
});
