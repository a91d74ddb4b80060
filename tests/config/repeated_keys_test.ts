import { assertEquals, assertMatch } from "@std/assert";
import { Home } from "../support/home.ts";

Deno.test("check and doctor warn of a pasted section that the starter config already has", async () => {
  await using home = new Home();
  await home.run(["init"]);
  assertEquals((await home.json(["check"])).warnings, []);
  const config = ".config/agent-watcher/collector.config.ts";
  const pasted = "export default {\nsources: { pull_requests: {} },";
  home.write(config, home.read(config).replace("export default {", pasted));
  const warning = /"sources" on lines \d+ and \d+, and only the last counts/;
  assertMatch((await home.run(["check"])).stderr, warning);
  assertMatch((await home.run(["doctor"])).stdout, warning);
});
