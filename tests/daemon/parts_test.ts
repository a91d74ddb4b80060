import { assertEquals, assertMatch } from "@std/assert";
import { Home } from "../support/home.ts";
import { waitFor } from "../support/wait.ts";

Deno.test("a part that fails shows in /health and doctor, and not once it works or has ended", async () => {
  await using home = new Home();
  home.configureRoutes(`"/a": { recipient: "bob", type: "INFO", payload: "a" }`);
  const blocker = home.write("state/delivery", "a file in the place of a folder");
  const collector = await home.collector();
  const waker = async () =>
    (await (await fetch(`${collector.url}/health`)).json()).parts
      .find(({ part }) => part === "Codex waker");
  const findings = async () =>
    JSON.parse((await home.run(["doctor", "--json"])).stdout).filter((it) => it.check === "parts");

  await waitFor("the fault", async () => (await waker()).state === "failing");
  const [fault] = await findings();
  assertEquals(fault.status, "broken");
  assertMatch(fault.message, /^Codex waker is failing since .*state\/delivery/);
  assertEquals((await collector.post("/a")).status, 202);

  Deno.removeSync(blocker);
  await waitFor("its end", async () => (await waker()).state === "ok");
  assertEquals((await findings()).map(({ status }) => status), ["ok"]);
  assertEquals(collector.stderr.match(/Codex waker failed/g).length, 1);
  await collector.stop("SIGKILL");
  assertEquals(await findings(), []);
});
