import { assertEquals } from "@std/assert";
import { globSync } from "node:fs";
import { HookHome } from "../support/hooks.ts";
import { SAMPLES, sampleTest } from "../support/samples.ts";

function payloadsOf(agent: string) {
  return globSync(`${SAMPLES}/hooks/${agent}/**/*.{json,jsonl}`).sort().flatMap((path) => {
    const text = Deno.readTextFileSync(path);
    return path.endsWith(".jsonl") ? text.trim().split("\n") : [text];
  });
}

for (const agent of ["claude", "codex", "cursor", "gemini"]) {
  sampleTest(
    `${agent}: over its sample payloads a ping is delivered once, with no fault`,
    async () => {
      await using home = new HookHome();
      home.ping("the one ping");
      let deliveries = 0;
      for (const stdin of payloadsOf(agent)) {
        const { code, stdout, stderr } = await home.run(["hook", agent], { stdin });
        assertEquals([code, stderr, typeof JSON.parse(stdout || "{}")], [0, "", "object"]);
        if (stdout.includes("the one ping")) deliveries++;
      }
      assertEquals([deliveries, home.has("state/hook.log")], [1, false]);
    },
  );
}
