import { assertEquals } from "@std/assert";
import { OpenPings } from "../../../src/control/rules/open_pings.ts";
import { Part } from "../../../src/support/supervise.ts";
import { Home } from "../../support/home.ts";

Deno.test("a ping that was noted just before a crash is withdrawn after it, once", async () => {
  await using home = new Home();
  const start = () => new OpenPings({ stateDir: home.path("own"), inboxDir: home.inboxDir }, "a");
  start().add({ on: "awaiting_input", afterSeconds: 0 }, "one", [{ to: "me", subject: "waits" }]);
  const withdrawn = [];
  const part = new Part("rules", new AbortController().signal);
  for (const _ of [1, 2]) {
    await start().closeEnded(part, () => [], () => false, ({ subject }) => withdrawn.push(subject));
  }
  assertEquals(withdrawn, ["waits"]);
});
