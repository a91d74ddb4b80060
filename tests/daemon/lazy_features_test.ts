// A feature that is not configured loads no code, but for the checks of its keys in the config.
import { assert, assertEquals } from "@std/assert";
import { globSync } from "node:fs";
import { FROM_SOURCE, Home, ROOT } from "../support/home.ts";

const SOURCES = {
  webhook:
    `{ listen: "127.0.0.1:0", routes: { "/a": { recipient: "bob", type: "INFO", payload: "x" } } }`,
  drop_folder: `{ path: "~/incoming" }`,
};

/** Each feature's code, and the libraries that only it needs. */
const CODE = {
  webhook: /src\/(pings\/sources\/webhook\/(server|receive)|support\/http_server)/,
  drop_folder: /src\/pings\/sources\/drop_folder\/(?!folder_claim)/,
  custom: /src\/pings\/sources\/custom/,
  rules: /src\/control\/rules\/(?!agent_rule\.)/,
  sinks: /src\/pings\/sinks\/(?!addresses|sink\.|sink_secrets)/,
  launch: /src\/control\/launch\//,
  "pull requests": /src\/(control\/pull_requests|pings\/forges)\//,
  guards: /src\/control\/guards\/|unbash/,
  journal: /src\/activity\/(journal\/(?!agent_process)|reports)|genai-prices/,
  listener: /src\/activity\/intake\/(?!api_proxy\/upstreams)/,
  checkpoints: /src\/activity\/checkpoints\//,
  exports: /src\/control\/traces\/(?!trace_export)/,
  fleet: /src\/pings\/fleet\/(?!fleet\.)|nats-io/,
  yaml: /src\/config\/parse_yaml|\/yaml\//,
  "the other programs": /src\/(dashboard|mcp)\/|hono|modelcontextprotocol/,
};

/** By feature, the modules of it that a collector loaded. V8's coverage lists them. */
async function loadedWith(keys: string) {
  await using home = new Home();
  home.configure(keys);
  const env = { DENO_COVERAGE_DIR: home.path("loaded") };
  // A bundle's modules have other names.
  const collector = await home.collector([], { env, program: FROM_SOURCE });
  if (collector.url) assertEquals((await collector.post("/a")).status, 202);
  assertEquals(await collector.stop(), 0);
  const urls = globSync(home.path("loaded/*.json")).map((path) => JSON.parse(home.read(path)).url);
  const features = Object.entries(CODE).map((
    [name, code],
  ) => [name, urls.filter((it) => code.test(it))]);
  return Object.fromEntries(features.filter(([, modules]) => modules.length > 0));
}

for (const [source, keys] of Object.entries(SOURCES)) {
  Deno.test(`a collector with only a ${source} loads no other feature's code`, async () => {
    const { [source]: own, ...others } = await loadedWith(`sources: { ${source}: ${keys} },`);
    assert(own, "its own code was not seen");
    assertEquals(others, {});
  });
}

Deno.test("each feature's code is where these tests look for it", () => {
  const files = globSync("src/**/*.ts", { cwd: ROOT });
  assertEquals(Object.keys(CODE).filter((name) => !files.some((it) => CODE[name].test(it))), []);
});
