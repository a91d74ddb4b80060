import { assertEquals, assertStringIncludes } from "@std/assert";
import { ROOT } from "../support/home.ts";
import { WarmHome } from "../support/warm_home.ts";
import { waitFor } from "../support/wait.ts";

const example = (name) => `${ROOT}/examples/${name}`;

async function tryRoute(home, name, path, body, ...headers) {
  const args = ["check", "--config", example(name), "--route", path, "--body", "-"];
  const headerArgs = headers.flatMap((header) => ["--header", header]);
  return await home.json([...args, ...headerArgs], { stdin: JSON.stringify(body) });
}

Deno.test("every example passes check", async () => {
  await using home = new WarmHome();
  for (const { name, isFile } of Deno.readDirSync(example(""))) {
    if (!isFile) continue;
    assertEquals((await home.json(["check", "--config", example(name)])).config, example(name));
  }
});

Deno.test("the webhook examples give the pings that they promise", async () => {
  await using home = new WarmHome();
  const release = { service: "api", version: 12, host: "web-1" };
  const [deployed] = await tryRoute(home, "basic.yaml", "/deploy", release);
  assertEquals(deployed.payload, "api 12 is live on web-1");

  const alerts = [{ status: "firing", labels: { alertname: "DiskFull" } }];
  const [alert] = await tryRoute(home, "alerts.yaml", "/alerts", { status: "firing", alerts });
  assertStringIncludes(alert.payload, "DiskFull");
  assertEquals(await tryRoute(home, "alerts.yaml", "/alerts", { status: "resolved" }), []);

  const build = (conclusion) =>
    tryRoute(home, "failed_builds.config.ts", "/github", {
      action: "completed",
      repository: { name: "api" },
      workflow_run: { conclusion, head_branch: "main" },
    }, "X-GitHub-Event: workflow_run");
  assertEquals((await build("failure")).map((it) => [it.to, it.priority]), [["backend", "urgent"]]);
  assertEquals(await build("success"), []);
});

Deno.test("the daily schedule pings once a day, also across a restart", async () => {
  await using home = new WarmHome();
  const config = home.write(
    "c.ts",
    `import { daily } from "${example("daily_schedule.config.ts")}";
    const source = daily("00:00", { recipient: "bob", type: "INFO", payload: "good morning" });
    export default { agent: "bob", inbox_dir: "pings", sources: { custom: {
      daily: ({ emit, signal }) =>
        source({ signal, emit: (ping) => emit(ping).then(() => console.error("emitted")) }),
    } } };`,
  );
  // Noon there, so that the day cannot turn during the test.
  const offset = new Date().getUTCHours() - 12;
  const env = { TZ: `Etc/GMT${offset < 0 ? "" : "+"}${offset}` };
  for (const _ of ["start", "restart"]) {
    const collector = await home.collector(["--config", config], { env });
    await collector.printed(/emitted/);
    assertEquals(await collector.stop(), 0);
  }
  assertEquals(home.pings("bob").map(({ payload }) => payload), ["good morning"]);
});

Deno.test("the log tail pings for new lines that match", async () => {
  await using home = new WarmHome();
  const log = home.write("app.log", "ERROR from before the start\n");
  const collector = await home.collector(["--config", example("log_tail.config.ts")]);
  await waitFor("tail to follow the log", () => {
    Deno.writeTextFileSync(log, "INFO fine\nERROR broken\n", { append: true });
    return collector.stderr.includes("ping delivered");
  });
  await collector.stop();
  const pings = await home.json(["inbox", "--as", "foreman"]);
  assertEquals(new Set(pings.map(({ payload }) => payload)), new Set(["ERROR broken"]));
});
