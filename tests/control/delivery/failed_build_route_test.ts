import { assert, assertEquals, assertStringIncludes } from "@std/assert";
import { Home } from "../../support/home.ts";
import { failedBuildRoute, postRun, SOUND_RUNS } from "../../support/readme.ts";

Deno.test("the README's route pings for a failed run, and for no other", async () => {
  await using home = new Home();
  home.write(".config/agent-watcher/github.secret", "hush\n");
  const config = home.configureRoutes(failedBuildRoute());
  home.write(config, `const agent = "foreman";\n${home.read(config)}`);
  const { url } = await home.collector();
  for (const run of SOUND_RUNS) assert((await postRun(url!, "hush", run, "9fceb02")).status < 300);
  assertEquals(home.pings("foreman"), []);
  await postRun(url!, "hush", ["completed", "failure"], "9fceb02");
  const [ping, ...others] = home.pings("foreman");
  assertEquals([ping.type, ping.about.commit, others], ["NEEDS-RESPONSE", "9fceb02", []]);
  assertStringIncludes(ping.payload, "failure");
});
