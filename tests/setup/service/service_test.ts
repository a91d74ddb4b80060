import { assert, assertEquals, assertMatch, assertStringIncludes } from "@std/assert";
import { type Home } from "../../support/home.ts";
import { WarmHome } from "../../support/warm_home.ts";
import { callsOf, standIn, standInManagers } from "../../support/stand_ins.ts";
import { waitFor } from "../../support/wait.ts";
import { MANAGERS } from "../../../src/setup/service/service.ts";

const UNITS = {
  systemd: ".config/systemd/user/agent-watcher.service",
  launchd: "Library/LaunchAgents/local.agent-watcher.plist",
};
const ENV_FILE = ".config/agent-watcher/env";
const LOGINS = ".config/agent-watcher/proxy.env";
const SECRET_ROUTE = `"/gh": { sender: "gitlab", secret: { env: "TOKEN" }, recipient: "bob",
  type: "INFO", payload: "hello" }`;
const STARTS = /restart|bootstrap/;

for (const [manager, unit] of Object.entries(UNITS)) {
  const service = (home: Home, ...args: string[]) =>
    home.run(["service", ...args, "--manager", manager]);

  Deno.test(`${manager}: a service is installed, installed again and removed`, async () => {
    await using home = new WarmHome();
    standInManagers(home);
    const config = home.configure();
    assertEquals((await service(home, "status")).code, 1);

    const { stdout: printed } = await service(home, "install", "--dry-run");
    assertStringIncludes(printed, config);
    assert(!home.has(unit));
    assertEquals(callsOf(home), []);

    for (const starts of [1, 2]) {
      const { code, stderr } = await service(home, "install");
      assertEquals(code, 0, stderr);
      assertEquals(callsOf(home, STARTS).length, starts);
    }
    assertEquals(home.read(unit), printed);
    assertEquals(await home.json(["service", "status", "--manager", manager]), {
      manager,
      unit: home.path(unit),
      state: "running",
      pid: 4242,
      exit_code: null,
    });

    await service(home, "uninstall", "--dry-run");
    assert(home.has(unit));
    assertEquals((await service(home, "uninstall")).code, 0);
    assertMatch(callsOf(home, /disable --now|boot|restart/).at(-1), /disable|bootout/);
    assert(!home.has(unit) && home.has(config));
    assertEquals((await service(home, "uninstall")).code, 0);
  });

  Deno.test(`${manager}: a service that dies at its start is no success`, async () => {
    await using home = new WarmHome();
    standInManagers(home, { exitCode: 2 });
    home.configure();
    const { code, stderr } = await service(home, "install");
    assertEquals(code, 1);
    assertMatch(stderr, /did not come up \(failed on a bad config.*\n.*(journalctl|tail)/);
    assertEquals((await service(home, "status")).code, 1);
  });

  Deno.test(`${manager}: --no-start writes the unit and starts nothing`, async () => {
    await using home = new WarmHome();
    standInManagers(home);
    assertEquals((await service(home, "install", "--no-start")).code, 0);
    assert(home.has(unit));
    assertEquals(callsOf(home, STARTS), []);
  });
}

const INSTALL = ["service", "install", "--manager", "systemd"];

Deno.test("install tells of linger only where it is off", async () => {
  for (const linger of ["no", "yes"]) {
    await using home = new WarmHome();
    standInManagers(home, { linger });
    const { stderr } = await home.run([...INSTALL, "--no-start"]);
    assertEquals(stderr.includes("loginctl enable-linger"), linger === "no");
  }
});

Deno.test("a bad config leaves the running service alone", async () => {
  await using home = new WarmHome();
  standInManagers(home);
  home.configure("sources: {},");
  assertEquals((await home.run(INSTALL)).code, 2);
  assertEquals(callsOf(home), []);
});

Deno.test("a secret must be in the environment file, and never reaches the unit", async () => {
  await using home = new WarmHome();
  standInManagers(home);
  home.configureRoutes(SECRET_ROUTE);
  const env = { TOKEN: "hush-hush" };
  const refused = await home.run(INSTALL, { env });
  assertEquals(refused.code, 2);
  assertMatch(refused.stderr, /\$TOKEN.*\n.*~\/\.config\/agent-watcher\/env/);

  home.write(ENV_FILE, "TOKEN=hush-hush\n");
  assertEquals((await home.run(INSTALL, { env })).code, 0);
  assert(!home.read(UNITS.systemd).includes("hush-hush"));
});

Deno.test("run --env-file reads secrets as a unit's environment file holds them", async () => {
  await using home = new WarmHome();
  home.configureRoutes(SECRET_ROUTE);
  const file = home.write(ENV_FILE, '\ufeffexport TOKEN = "a \\"b\\" $c #d"\r\n# TOKEN=old\r\n');
  const collector = await home.collector(["run", "--env-file", file]);
  const headers = { "x-gitlab-token": 'a "b" $c #d', "x-gitlab-event": "Push Hook" };
  assertEquals((await collector.post("/gh", { object_kind: "push" }, headers)).status, 202);
});

Deno.test("install returns only once the collector answers on its port", async () => {
  await using home = new WarmHome();
  standInManagers(home);
  const port = (() => {
    using probe = Deno.listen({ hostname: "127.0.0.1", port: 0 });
    return probe.addr.port;
  })();
  const routes = `{ "/ci": { recipient: "bob", type: "INFO", payload: "x" } }`;
  home.configure(`sources: { webhook: { listen: "127.0.0.1:${port}", routes: ${routes} } },`);
  const install = home.start(INSTALL);
  await waitFor("it to keep asking", () => callsOf(home, / show /).length > 20);
  assert(install.running);
  await home.collector();
  assertEquals(await install.exited, 0);
});

Deno.test("with no user manager, install writes nothing and uninstall still cleans up", async () => {
  await using home = new WarmHome();
  standIn(home, "systemctl", "echo 'Failed to connect to bus' >&2; exit 1");
  const { code, stderr } = await home.run(INSTALL);
  assertEquals(code, 1);
  assertMatch(stderr, /Failed to connect to bus\n.*needs a systemd user session/);
  assert(!home.has(UNITS.systemd));

  home.write(UNITS.systemd, "");
  assertEquals((await home.run(["service", "uninstall", "--manager", "systemd"])).code, 0);
  assert(!home.has(UNITS.systemd));
});

Deno.test("a newline in a path cannot add a line to a unit", async () => {
  await using home = new WarmHome();
  const env = { CODEX_HOME: "/a\nExecStartPre=/bin/false" };
  const { code, stdout } = await home.run([...INSTALL, "--dry-run"], { env });
  assertEquals([code, stdout], [2, ""]);
});

Deno.test("a mistyped action is met with the right one", async () => {
  await using home = new WarmHome();
  const { code, stderr } = await home.run(["service", "instal"]);
  assertEquals(code, 2);
  assertStringIncludes(stderr, 'Did you mean "install"?');
});

for (const [manager, unit] of Object.entries(UNITS)) {
  Deno.test(`${manager}: the service gets this shell's proxy and certificates, and its unit no password`, async () => {
    await using home = new WarmHome();
    standInManagers(home);
    const logins = [];
    await using proxy = Deno.serve({ hostname: "127.0.0.1", port: 0, onListen() {} }, (request) => {
      logins.push(request.headers.get("proxy-authorization"));
      return new Response();
    });
    home.configure(`sinks: { far: { inbox: "bob", webhook: "http://far.invalid/" } },`);
    const env = {
      HTTP_PROXY: `http://me:hush-hush@127.0.0.1:${proxy.addr.port}`,
      no_proxy: "inner.invalid",
      NODE_EXTRA_CA_CERTS: "ca.pem",
    };
    const install = ["service", "install", "--no-start", "--manager", manager];
    const dry = await home.run([...install, "--dry-run"], { env });
    const done = await home.run(install, { env, cwd: home.dir });
    assertEquals(done.code, 0, done.stderr);
    const text = home.read(unit);
    assert(![text, dry.stdout, dry.stderr, done.stderr].join().includes("hush-hush"));
    const { no_proxy, NODE_EXTRA_CA_CERTS } = MANAGERS[manager].environmentIn(text);
    assertEquals([no_proxy, NODE_EXTRA_CA_CERTS], ["inner.invalid", home.path("ca.pem")]);
    assertEquals(Deno.statSync(home.path(LOGINS)).mode & 0o777, 0o600);

    await home.spawn(MANAGERS[manager].commandIn(text)).printed(/collector ready/);
    await home.run(["send", "bob", "hello"]);
    assertEquals(
      await waitFor("the proxy's turn", () => logins[0]),
      `Basic ${btoa("me:hush-hush")}`,
    );
    await home.run(["service", "uninstall", "--manager", manager]);
    assert(!home.has(LOGINS));
  });
}

Deno.test("the units leave launched agents alone, and doctor names an older unit", async () => {
  await using home = new WarmHome();
  standInManagers(home);
  const plist = await home.run(["service", "install", "--dry-run", "--manager", "launchd"]);
  assertMatch(plist.stdout, /<key>ProcessType<\/key>\s*<string>Interactive</);
  await home.run([...INSTALL, "--no-start"]);
  const unit = home.read(UNITS.systemd);
  assertMatch(unit, /^KillMode=process\nOOMPolicy=continue$/m);
  assertEquals(unit.match(/^(NoNewPrivileges|Restrict|SystemCall|LockPersonality).*/gm), null);

  await home.run(["service", "install", "--no-start"]);
  for (const path of Object.values(UNITS).filter((it) => home.has(it))) {
    home.write(path, home.read(path).replace(/KillMode=|ProcessType/, "#"));
  }
  home.write(ENV_FILE, "TOKEN=hush-hush # from the forge\n");
  const { stdout } = await home.run(["doctor"]);
  assertMatch(stdout, /warning +service +its unit is from an earlier release.*\n.*service install/);
  assertMatch(stdout, /warning +service +the # in TOKEN.*part of the value/);
  assert(!stdout.includes("hush-hush"));
  assertMatch((await home.run(["service", "status"])).stderr, /from an earlier release/);
});
