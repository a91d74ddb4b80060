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

Deno.test("the collector warns of a repeated section at its start and at a reload", async () => {
  await using home = new Home();
  const sources = `sources: { drop_folder: { path: "~/incoming" } },`;
  const configure = (twice: string) =>
    home.write(
      ".config/agent-watcher/collector.config.ts",
      `export default {\n${sources} agent: "me",\n${twice}\n};\n`,
    );
  configure(sources);
  const collector = await home.collector();
  await collector.printed(/sources.* on lines 2 and 3/);
  configure("delivery: {},\ndelivery: {},");
  await collector.printed(/delivery.* on lines 3 and 4/);
});
