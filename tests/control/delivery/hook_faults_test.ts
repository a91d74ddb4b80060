import { assertEquals, assertStringIncludes } from "@std/assert";
import { BIN } from "../../support/home.ts";
import { HookHome } from "../../support/hooks.ts";

const CONFIG = ".config/agent-watcher/collector.config.ts";
const HARMLESS = { code: 0, stdout: "", stderr: "" };

const BROKEN_CONFIGS = {
  "does not parse": ["export default {", "failed to load"],
  "has a wrong key": [`export default { agnet: "x", state_dir: "~/state" };`, "agnet"],
  "ends the process": ["Deno.exit(2);", "ended the process"],
};

for (const [fault, [text, logged]] of Object.entries(BROKEN_CONFIGS)) {
  Deno.test(`a config that ${fault} is logged to state_dir, and each client gets a valid answer`, async () => {
    await using home = new HookHome();
    await home.heard("Stop");
    home.write(CONFIG, text);
    assertEquals(await home.hook("claude", "Stop"), HARMLESS);
    const cursor = await home.hook("cursor", "beforeSubmitPrompt");
    assertEquals(cursor, { ...HARMLESS, stdout: `{"continue":true}\n` });
    assertStringIncludes(home.read("state/hook.log"), logged);
  });
}

Deno.test("a bad payload, agent or flag exits 0, and the log does not quote the payload", async () => {
  await using home = new HookHome();
  await home.heard("Stop");
  for (const stdin of ["", "[]", "{}", `{"token": "hunter2`]) {
    assertEquals(await home.run(["hook", "claude"], { stdin }), HARMLESS);
  }
  assertEquals(await home.hook("clod", "Stop"), HARMLESS);
  const gemini = await home.hook("gemini", "BeforeTool", {}, { flags: ["--no-such-flag"] });
  assertEquals(gemini, { ...HARMLESS, stdout: "{}\n" });
  const log = home.read("state/hook.log");
  assertEquals([log.match(/hook failed/g)?.length, log.includes("hunter2")], [6, false]);
});

Deno.test("a prompt still brings pings where state_dir cannot be written", async () => {
  await using home = new HookHome();
  home.write("state", "a file in the way");
  assertEquals((await home.run(["send", "nobody", "news"])).code, 0);
  await home.json(["send", "foreman", "news"]);
  const { code, stdout } = await home.hook("claude", "UserPromptSubmit");
  assertEquals(code, 0);
  assertStringIncludes(JSON.parse(stdout).hookSpecificOutput.additionalContext, "| news");
});

Deno.test("a ping stays new where its text could not be written out", async () => {
  await using home = new HookHome();
  home.ping("news");
  const child = new Deno.Command(BIN, {
    args: ["hook", "claude"],
    clearEnv: true,
    env: home.env,
    stdin: "piped",
    stdout: "piped",
  }).spawn();
  await child.stdout.cancel();
  await new Blob([`{"hook_event_name":"UserPromptSubmit"}`]).stream().pipeTo(child.stdin);
  assertEquals([(await child.status).code, await home.states()], [0, ["new"]]);
});
