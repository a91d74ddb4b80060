import { assert, assertEquals, assertMatch } from "@std/assert";
import { type Home } from "../../support/home.ts";
import { WarmHome } from "../../support/warm_home.ts";
import { standInManagers } from "../../support/stand_ins.ts";
import { waitFor } from "../../support/wait.ts";

const ROUTE = `"/ci": { recipient: "bob", type: "INFO", payload: ({ body }) => body.a.b }`;
const DROPS = `drop_folder: { path: "~/incoming" }`;

function configureOn(home: Home, port: number | string, routes = ROUTE) {
  home.configure(
    `sources: { webhook: { listen: "127.0.0.1:${port}", routes: {${routes}} }, ${DROPS} },`,
  );
}

/** A collector on a free port, and a config that names that port. */
async function startCollector(home: Home) {
  const first = home.write("first.ts", home.read(home.configureRoutes(ROUTE, DROPS)));
  const collector = await home.collector(["--config", first]);
  const { port } = new URL(collector.url);
  configureOn(home, port);
  return Object.assign(collector, { port });
}

/** `said(check)` is what that check found, a line for each: `status: message → fix`. */
async function doctor(home: Home, env = {}) {
  const { code, stdout, stderr } = await home.run(["doctor", "--json"], { env });
  assertEquals(stderr, "");
  const results = JSON.parse(stdout);
  for (const { status, fix } of results) assertEquals(fix === undefined, status === "ok");
  const said = (name: string) =>
    results.filter(({ check }) => check === name)
      .map(({ status, message, fix }) => `${status}: ${message} → ${fix}`).join("\n");
  return { code, results, said };
}

function pingLine(ts: string, id: string) {
  const rest = { from: "ci", to: "bob", type: "INFO", priority: "normal", payload: "x" };
  return JSON.stringify({ ts, id, ...rest }) + "\n";
}

Deno.test("a whole chain is all ok, even behind a proxy setting", async () => {
  await using home = new WarmHome();
  standInManagers(home);
  await startCollector(home);
  await home.run(["service", "install", "--no-start"]);
  Deno.mkdirSync(home.path(".claude"));
  await home.run(["connect"]);
  const proxy = Deno.serve({ hostname: "127.0.0.1", port: 0, onListen() {} }, () => new Response());
  const { code, results } = await doctor(home, {
    HTTP_PROXY: `http://127.0.0.1:${proxy.addr.port}`,
  });
  await proxy.shutdown();
  assertEquals(results.filter(({ status }) => status !== "ok"), []);
  assertEquals(code, 0);
  assertMatch((await home.run(["doctor"])).stdout, /^ok +config .*Nothing broken, 0 warnings/s);
});

Deno.test("a bad config is a finding, with exit 1", async () => {
  await using home = new WarmHome();
  home.configureRoutes(`"/ci": { recipent: "bob", type: "INFO", payload: "x" }`);
  const { code, said } = await doctor(home);
  assertEquals(code, 1);
  assertMatch(said("config"), /^broken: .*recipent/s);
});

Deno.test("a collector that stopped, or lacks a route, is broken", async () => {
  await using home = new WarmHome();
  const collector = await startCollector(home);
  configureOn(home, collector.port, ROUTE.replace("/ci", "/new"));
  assertMatch((await doctor(home)).said("port"), /^broken: .*no route \/new/);

  await collector.stop();
  const { code, said } = await doctor(home);
  assertEquals(code, 1);
  assertMatch(said("port"), /^broken: /);
  assertMatch(said("drop folder"), /^broken: no collector.*service install/);
  assertMatch(said("service"), /^warning: not installed/);
});

Deno.test("another program on the port is told from a collector", async () => {
  await using home = new WarmHome();
  const options = { hostname: "127.0.0.1", port: 0, onListen() {} };
  await using other = Deno.serve(options, () => Response.json({ healthy: true }));
  configureOn(home, other.addr.port);
  assertMatch((await doctor(home)).said("port"), /^broken: .*not answer as a collector.*lsof/);
});

Deno.test("secrets are looked for where the service would look", async () => {
  await using home = new WarmHome();
  standInManagers(home);
  home.configureRoutes(
    `"/gh": { sender: "github", secret: { env: "TOKEN" }, recipient: "bob", type: "INFO" }`,
  );
  const env = { TOKEN: "hush-hush" };
  assertMatch((await doctor(home)).said("secrets"), /^broken: .*\$TOKEN.*this shell/);
  assertMatch((await doctor(home, env)).said("secrets"), /^ok/);

  await home.run(["service", "install", "--no-start"]);
  assertMatch((await doctor(home, env)).said("secrets"), /^broken: .*agent-watcher\/env/);
  Deno.chmodSync(home.write(".config/agent-watcher/env", "TOKEN=hush-hush\n"), 0o644);
  const { said, results } = await doctor(home);
  assertMatch(said("secrets"), /^ok.*\nwarning: anyone may read.*chmod 600/);
  assert(!JSON.stringify(results).includes("hush-hush"));
});

Deno.test("a service that failed, or runs another config, is named", async () => {
  await using home = new WarmHome();
  standInManagers(home, { exitCode: 2 });
  const other = home.write("other.ts", home.read(home.configure()));
  await home.run(["service", "install", "--no-start", "--config", other]);
  assertMatch((await doctor(home)).said("service"), /^broken: .*bad config.*\nwarning: .*another/);
});

Deno.test("a file in a folder's place is broken, and the other checks go on", async () => {
  await using home = new WarmHome();
  home.configure();
  home.write("pings", "");
  home.write(".stfolder/marker", "");
  Deno.mkdirSync(home.path("incoming"));
  const { said } = await doctor(home);
  assertMatch(said("folders"), /^broken: inbox_dir ~\/pings: it is not a folder/);
  assertMatch(said("folders"), /warning: ~\/\.stignore lacks .*agent-watcher init/);
  assertMatch(said("dead letters"), /^ok/);
});

Deno.test("hooks that are absent, stale, unreadable or failing are each named", async () => {
  await using home = new WarmHome();
  home.configure();
  home.write(".claude/settings.json", "{}");
  assertMatch((await doctor(home)).said("hooks"), /warning: Claude Code .*connect claude/);

  const stale = [{ hooks: [{ type: "command", command: "/gone/agent-watcher hook claude" }] }];
  home.write(".claude/settings.json", JSON.stringify({ hooks: { Stop: stale } }));
  assertMatch((await doctor(home)).said("hooks"), /broken: .*\/gone\/agent-watcher, which is gone/);

  home.write(".claude/settings.json", "{ not json");
  await home.run(["hook", "claude"], { stdin: "not json" });
  const said = (await doctor(home)).said("hooks");
  assertMatch(said, /broken: Claude Code: .*settings\.json/);
  assertMatch(said, /warning: a hook failed .*hook\.log/);
});

Deno.test("dead letters and failed requests are broken, and their text is harmless", async () => {
  await using home = new WarmHome();
  const collector = await startCollector(home);
  assertEquals((await collector.post("/ci")).status, 500);
  home.write("incoming/bad\x1b[2J.json", `{"recipient":"bob","type":"NOPE","payload":"x"}`);
  await waitFor("the dead letter", () => home.has("incoming/.dead-letter/bad\x1b[2J.json"));
  const { code, stdout } = await home.run(["doctor"]);
  assertEquals(code, 1);
  assertMatch(stdout, /broken +dead letters +1 drop file set aside.*\n.*incoming\/\.dead-letter/);
  assertMatch(stdout, /broken +dead letters +1 request gave no ping.*\n.*agent-watcher replay/);
  assert(!stdout.includes("\x1b"));
});

Deno.test("conflict copies and old pings are warnings, and looking shows no ping", async () => {
  await using home = new WarmHome();
  await startCollector(home);
  await home.run(["send", "bob", "fresh"]);
  assertMatch((await doctor(home)).said("pings"), /^ok/);

  const copy = "bob.sync-conflict-20260102-030405-ABCDEFG.inbox";
  home.write(`pings/${copy}`, pingLine("2020-01-02T03:04:05Z", "ping-00000001") + "junk\n");
  const { code, said } = await doctor(home);
  assertEquals(code, 0);
  assertMatch(said("conflicts"), /^warning: two hosts wrote bob\.inbox .*ABCDEFG/);
  assertMatch(said("pings"), /1 unreadable line.*\nwarning: bob has 2 open pings.*since 2020/);
  assert(!home.has("pings/bob.receipts"));
});
