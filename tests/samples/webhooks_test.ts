import { assert, assertEquals } from "@std/assert";
import { Home } from "../support/home.ts";
import { SAMPLES, sampleTest } from "../support/samples.ts";

sampleTest("every sample body, posted to the collector, gives its line", async () => {
  await using home = new Home();
  home.configureRoutes(
    `"/a": { recipient: "bob", type: "INFO", payload_template: "{{ json . }}" }`,
  );
  const { post } = await home.collector();
  const folder = `${SAMPLES}/webhooks`;
  for (const sender of Deno.readDirSync(folder).filter(({ isDirectory }) => isDirectory)) {
    for (const { name } of Deno.readDirSync(`${folder}/${sender.name}`)) {
      const text = Deno.readTextFileSync(`${folder}/${sender.name}/${name}`);
      assertEquals((await post("/a", text)).status, 202, name);
      assertEquals(JSON.parse(home.pings("bob").at(-1).payload), JSON.parse(text), name);
    }
  }
  assert(home.pings("bob").length > 20);
});
