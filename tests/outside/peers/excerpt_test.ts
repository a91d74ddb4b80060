import { assert, assertEquals } from "@std/assert";
import { maskSecrets } from "../../../src/activity/journal/mask.ts";
import { excerptLog } from "../../../src/pings/forges/excerpt.ts";
import { PLACES, RUNNERS } from "../../support/ci_logs.ts";
import { fail, FAILING_TOOLS, installTools } from "./failing_tools.ts";

installTools();

const isThere = (program) =>
  new Deno.Command("sh", { args: ["-c", `command -v ${program}`] }).outputSync().success;

for (const [name, tool] of Object.entries(FAILING_TOOLS)) {
  const ignore = !!tool.needs && !isThere(tool.needs);
  Deno.test(`the excerpt tells what failed, where and why: ${name}`, { ignore }, async () => {
    for (const hasColour of [false, true]) {
      const output = await fail(tool, hasColour);
      for (const [runner, wrap] of Object.entries(RUNNERS)) {
        for (const [place, amidNoise] of Object.entries(PLACES)) {
          const log = new Blob([wrap(tool.command, amidNoise(output))]).stream();
          const { excerpt, command } = await excerptLog(log, { mask: maskSecrets });
          const shown = `${runner}, ${place}, ${hasColour ? "in" : "no"} colour:\n${excerpt}`;
          assertEquals(command, tool.command, shown);
          for (const told of tool.told) {
            const isTold = typeof told === "string" ? excerpt.includes(told) : told.test(excerpt);
            assert(isTold, `${told} is missing from ${shown}`);
          }
          assert(new Blob([excerpt]).size <= 3000, shown);
          assert(!/SET-UP|CLEAN-UP|2026-05-06T|section_|##\[|\r/.test(excerpt), shown);
          assert(!excerpt.includes("\x1b"), shown);
        }
      }
    }
  });
}
