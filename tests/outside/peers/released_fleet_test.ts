import { assertEquals } from "@std/assert";
import { releasedHome } from "../../compat/snapshot.ts";
import { Host, Nats } from "../../support/nats.ts";
import { waitFor } from "../../support/wait.ts";

Deno.test("the fleet state of c46b235 sends what was open, and takes its answer", async () => {
  await using home = releasedHome("c46b235");
  const nats = await Nats.start(home);
  await using far = new Host("far", [nats]);
  await far.linked();
  await home.collector([], { env: { NATS: nats.url } });
  assertEquals((await far.received("far", 2)).sort(), ["crossed then", "not yet crossed"]);
  const asked = far.pings("far").find(({ payload }) => payload === "crossed then");
  await far.json(["respond", asked.id, "from afar"]);
  await waitFor("the answer", () => home.pings("foreman").at(-1).payload === "from afar");
});
