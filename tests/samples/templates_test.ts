import { assert, assertEquals } from "@std/assert";
import { Home } from "../support/home.ts";
import { SAMPLES, sampleTest } from "../support/samples.ts";

sampleTest("each recorded template, in the collector, prints what Go printed", async () => {
  const cases = Deno.readTextFileSync(`${SAMPLES}/templates/cases.jsonl`).trim().split("\n")
    .map((line) => JSON.parse(line));
  await using home = new Home();
  home.configureRoutes(
    cases.map(({ template }, at) =>
      `"/${at}": { recipient: "bob", type: "INFO", payload_template: ${JSON.stringify(template)} }`
    ).join(",\n"),
  );
  const { post } = await home.collector();
  for (const [at, { template, body, file, want }] of cases.entries()) {
    const sent = file ? Deno.readFileSync(`${SAMPLES}/webhooks/${file}`) : body;
    assertEquals((await post(`/${at}`, sent)).status, 202, template);
    assertEquals(home.pings("bob")[at].payload, want, template);
  }
  assert(cases.length > 10);
});
