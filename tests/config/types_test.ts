import { assertEquals, assertMatch, assertStringIncludes } from "@std/assert";
import { configTypes } from "../../scripts/config_types.ts";
import { Home, ROOT } from "../support/home.ts";

async function typeCheck(home, ...files) {
  const deno = home.spawn([
    Deno.execPath(),
    "check",
    "-q",
    "--config",
    `${ROOT}/deno.json`,
    ...files,
  ], {
    env: { NO_COLOR: "1", DENO_NO_PACKAGE_JSON: "1" },
  });
  await deno.exited;
  return deno.stderr;
}

Deno.test("agent-watcher.d.ts is as `deno task types` writes it", async () => {
  assertEquals(Deno.readTextFileSync(`${ROOT}/config/agent-watcher.d.ts`), await configTypes());
});

Deno.test("agent-watcher.d.ts and the schema take the same configs", async () => {
  await using home = new Home();
  // As a .ts file, since Deno does not check a .d.ts for names that it lacks.
  home.write("types.ts", home.read(`${ROOT}/config/agent-watcher.d.ts`));
  const source = `
    import type { Config } from "./types.ts";
    import type { CheckedConfig } from "${ROOT}/src/config/schema.ts";

    declare const config: Config;
    declare const checked: CheckedConfig;
    export const fromConfig: CheckedConfig = config;
    export const fromSchema: Config = checked;`;
  assertEquals(await typeCheck(home, home.write("subject.ts", source)), "");
});

Deno.test("a misspelt key is a type error", async () => {
  await using home = new Home();
  home.write("agent-watcher.d.ts", home.read(`${ROOT}/config/agent-watcher.d.ts`));
  const starter = home.read(`${ROOT}/config/collector.config.ts`);
  const wrong = home.write("wrong.ts", starter.replace("recipient: agent", "recipent: agent"));
  // One run for both, since each takes seconds.
  const errors = await typeCheck(home, home.write("starter.ts", starter), wrong);
  assertEquals(errors.match(/^TS\d+/gm)?.length, 1, errors);
  assertMatch(errors, /^ {4}at file:\S*\/wrong\.ts:/m);
  assertStringIncludes(errors, "'recipent' does not exist in type 'Route'");
});
