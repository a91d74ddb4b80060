import { assertEquals, assertMatch, assertStringIncludes } from "@std/assert";
import { WarmHome } from "../../support/warm_home.ts";

const CONFIG = ".config/agent-watcher/collector.config.ts";
const RULE = { on: "awaiting_input", after_seconds: 120, recipient: "human", type: "INFO" };

Deno.test("init offers to tell of a waiting agent, and adds that to its own starter", async () => {
  await using home = new WarmHome();
  assertStringIncludes((await home.run(["init"])).stderr, "init --notify desktop");
  assertEquals((await home.run(["init", "--notify", "desktop"])).code, 0);
  const { agent_rules, sinks, webhook } = await home.json(["check"]);
  assertEquals([agent_rules, sinks], [[RULE], [{ name: "desk", kind: "desktop", inbox: "human" }]]);
  assertEquals(webhook.routes.length, 1);
});

Deno.test("init --notify with a topic writes a private config with buttons, in YAML too", async () => {
  await using home = new WarmHome();
  const config = ["--config", "c.yaml"];
  const refused = await home.run(["init", "--notify", "https://ntfy.example", ...config]);
  assertEquals([refused.code, home.has("c.yaml")], [2, false]);
  await home.run(["init", "--notify", "https://ntfy.example/k3y/", ...config]);
  assertEquals((await home.json(["check", ...config])).agent_rules, [RULE]);
  assertStringIncludes(home.read("c.yaml"), "https://ntfy.example/k3y-answers");
  assertEquals(Deno.statSync(home.path("c.yaml")).mode! & 0o077, 0);
});

Deno.test("init --notify leaves an edited config alone, and prints lines that work", async () => {
  await using home = new WarmHome();
  home.configure();
  const before = home.read(CONFIG);
  const { code, stdout, stderr } = await home.run(["init", "--notify", "desktop"]);
  assertEquals([code, home.read(CONFIG)], [1, before]);
  assertMatch(stderr, /left it alone\n.*Add the lines above/);
  home.configure(stdout);
  assertEquals((await home.json(["check"])).agent_rules, [RULE]);
});
