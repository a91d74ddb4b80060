import { assertEquals, assertStringIncludes } from "@std/assert";
import { NUDGE } from "../../../src/control/delivery/ping_text.ts";
import { HookHome } from "../../support/hooks.ts";
import { callsOf, standIn } from "../../support/stand_ins.ts";

Deno.test("the collector nudges the latest idle Codex session, and its hook brings the ping", async () => {
  await using home = new HookHome();
  const servicePath = home.env.PATH;
  standIn(home, "codex");
  await home.hook("codex", "Stop", { session_id: "earlier" });
  await home.hook("codex", "Stop", { session_id: "idle" });
  await home.hook("codex", "UserPromptSubmit", { session_id: "busy" });
  await home.hook("codex", "Stop", { session_id: "ended" });
  await home.hook("codex", "SessionEnd", { session_id: "ended" });
  home.ping("main is red");
  home.ping("so is the release branch");
  const collector = await home.collector([], { env: { PATH: servicePath } });
  await collector.printed(/woke a Codex session/);

  assertEquals(await home.states(), ["new", "new"]);
  const { stdout } = await home.hook("codex", "UserPromptSubmit", { session_id: "idle" });
  assertStringIncludes(stdout, "main is red");
  assertEquals(callsOf(home), [`codex queue --thread idle --message ${NUDGE}`]);
});

Deno.test("where one Codex session cannot be reached, the next is woken", async () => {
  await using home = new HookHome("delivery: { max_wakes_per_hour: 1 },");
  standIn(home, "codex", `[ "$3" = sound ] || { echo no such thread >&2; exit 1; }`);
  await home.hook("codex", "Stop", { session_id: "sound" });
  await home.hook("codex", "Stop", { session_id: "broken" });
  home.ping("news");
  const collector = await home.collector();
  await collector.printed(/woke a Codex session session=sound/);
  assertStringIncludes(collector.stderr, "no such thread");
});

Deno.test("an inbox that cannot be read keeps no other inbox's Codex session asleep", async () => {
  await using home = new HookHome();
  standIn(home, "codex");
  await home.hook("codex", "Stop", { session_id: "sound" });
  await home.hook("codex", "Stop", { session_id: "stuck" }, { flags: ["--as", "bad"] });
  home.ping("news");
  Deno.symlinkSync("bad.inbox", home.path("pings/bad.inbox"));
  const collector = await home.collector();
  await collector.printed(/woke a Codex session session=sound/);
  assertEquals(collector.stderr.match(/Codex waker failed.*inbox bad/g)?.length, 1);
});
