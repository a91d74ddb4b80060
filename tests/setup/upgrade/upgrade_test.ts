import { assertEquals, assertMatch, assertRejects, assertStringIncludes } from "@std/assert";
import { collectorCommand } from "../../../src/setup/service/job.ts";
import { MANAGERS } from "../../../src/setup/service/service.ts";
import { installationAt } from "../../../src/setup/upgrade/installation.ts";
import { isNewer, latestVersion } from "../../../src/setup/upgrade/releases.ts";
import { upgradeBinary } from "../../../src/setup/upgrade/upgrade.ts";
import { VERSION } from "../../../src/support/self.ts";
import { Home } from "../../support/home.ts";
import { ASSET, UpgradeRig } from "./rig.ts";

// The whole command, with a service, runs on the bundle: tests/outside/ship/upgrade_test.ts.

const binary = (version: string) => `#!/bin/sh\necho agent-watcher ${version}\n`;

function openRig() {
  const rig = new UpgradeRig();
  rig.install(binary("1.0.0"));
  rig.publish("2.0.0", binary("2.0.0"));
  return rig;
}

function upgrade(rig: UpgradeRig, releases = rig.server.url) {
  const manager = { ...MANAGERS.systemd, unitPath: () => rig.path("no-unit") };
  return upgradeBinary({ program: rig.program, releases, version: "2.0.0", manager });
}

Deno.test("the new binary takes the old one's place and mode, and clears what a kill left", async () => {
  await using rig = openRig();
  rig.write("bin/.agent-watcher.new", "half");
  rig.write("bin/.agent-watcher.old", "older");
  // As `sha256sum -b` and Windows write it.
  const sum = rig.read("2.0.0/SHA256SUMS").split("\n")[1].slice(0, 64).toUpperCase();
  rig.write("2.0.0/SHA256SUMS", `\ufeff${sum} *${ASSET}\r\n`);
  assertEquals(await upgrade(rig), false);
  assertEquals(rig.installed(), [binary("2.0.0")]);
  assertEquals(Deno.statSync(rig.program).mode & 0o777, 0o750);
});

Deno.test("a release that is damaged or does not run changes nothing", async () => {
  const damages = {
    "the checksum of": (rig) => rig.write(`2.0.0/${ASSET}`, `#!/bin/sh\ntouch ${rig.path("ran")}`),
    "has no checksum for": (rig) => rig.write("2.0.0/SHA256SUMS", "<html>"),
    "it is over 65536 bytes": (rig) => rig.write("2.0.0/SHA256SUMS", "x".repeat(70_000)),
    "the server answered 404": (rig) => Deno.removeSync(rig.path(`2.0.0/${ASSET}`)),
    "does not run on this machine: no libc": (rig) =>
      rig.publish("2.0.0", "#!/bin/sh\necho no libc >&2; exit 1"),
    'calls itself "agent-watcher 1.5.0"': (rig) => rig.publish("2.0.0", binary("1.5.0")),
  };
  for (const [message, damage] of Object.entries(damages)) {
    await using rig = openRig();
    damage(rig);
    const { hint } = await assertRejects(() => upgrade(rig), Error, message);
    assertStringIncludes(hint, "Nothing was changed.");
    assertEquals([rig.installed(), rig.has("ran")], [[binary("1.0.0")], false]);
  }
});

Deno.test("a server that is gone is named, without its password", async () => {
  await using rig = openRig();
  await rig.server.shutdown();
  const { message } = await assertRejects(() =>
    upgrade(rig, rig.server.url.replace("//", "//me:hunter2@"))
  );
  assertMatch(message, /^cannot download http:\/\/127\S+SHA256SUMS: .*refused/i);
  assertEquals(message.includes("hunter2"), false);
});

Deno.test("of two upgrades at once, one is refused", async () => {
  await using rig = openRig();
  const first = upgrade(rig);
  await assertRejects(() => upgrade(rig), Error, "another upgrade is under way");
  await first;
  assertEquals(rig.installed(), [binary("2.0.0")]);
});

Deno.test("the latest version is read however it was saved, and compared by its numbers", async () => {
  await using rig = openRig();
  rig.write("2.0.0/VERSION", Buffer.from("\ufeffv2.0.0\r\n", "utf16le"));
  assertEquals(await latestVersion(rig.server.url), "2.0.0");
  rig.write("2.0.0/VERSION", "<html>Sign in</html>");
  await assertRejects(() => latestVersion(rig.server.url), Error, "holds no version");

  const pairs = [["0.10.0", "0.9.0"], ["1.0.0", "1.0.0-rc.1"], ["1.0.0-rc.10", "1.0.0-rc.9"]];
  for (const [newer, older] of pairs) {
    assertEquals([isNewer(newer, older), isNewer(older, newer)], [true, false]);
  }
});

Deno.test("each manager reads back the command of its unit", () => {
  const odd = `/o'd "d" 100%h $HOME <&amp;> \\n é`;
  const job = {
    program: `${odd}/agent-watcher`,
    configFile: `${odd}.ts`,
    environment: {},
    logins: {},
  };
  for (const manager of Object.values(MANAGERS)) {
    assertEquals(manager.commandIn(manager.render(job)), collectorCommand(job));
  }
});

Deno.test("npm and a checkout are each told their own command", async () => {
  await using home = new Home();
  home.write("lib/package.json", "{}");
  const github = ["https://github.com/acme/agent-watcher/releases", "2.0.0"] as const;
  assertEquals(installationAt("/opt/my node/lib/node_modules/agent-watcher", ...github), {
    kind: "npm",
    command: "npm install -g --prefix '/opt/my node' " +
      "'git+https://github.com/acme/agent-watcher.git#v2.0.0'",
  });
  assertEquals(
    installationAt(home.path("lib/node_modules/agent-watcher")).command,
    `npm install --prefix ${home.path("lib")} GIT_URL_OR_TARBALL`,
  );
  assertEquals(installationAt("/src/aw"), { kind: "checkout", command: "cd /src/aw && git pull" });
});

Deno.test("--check says whether a release is newer, and an older one is never installed", async () => {
  await using rig = openRig();
  const env = { AGENT_WATCHER_RELEASE_URL: `${rig.server.url}/` };
  rig.publish("99.0.0", "");
  const { current, latest, available, upgraded } = await rig.json(["upgrade", "--check"], { env });
  assertEquals([current, latest, available, upgraded], [VERSION, "99.0.0", true, false]);

  rig.publish("0.0.1", "");
  assertEquals(await rig.run(["upgrade"], { env }), {
    code: 0,
    stdout: `${VERSION} is up to date; the latest release is 0.0.1.\n`,
    stderr: "",
  });
});
