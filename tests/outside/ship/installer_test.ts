import { assert, assertEquals, assertMatch, assertStringIncludes } from "@std/assert";
import { completeRelease, TARGETS } from "../../../scripts/build.ts";
import { VERSION } from "../../../src/support/self.ts";
import { BIN, Home, ROOT } from "../../support/home.ts";
import { callsOf, standIn, standInManagers } from "../../support/stand_ins.ts";
import { serveReleases } from "../../support/release_server.ts";
import { pathWithOnly, run, succeed } from "./run.ts";

const PROGRAM = ".local/bin/agent-watcher";
const LINUX = "x86_64-unknown-linux-gnu";

/** A machine, and a server with releases whose binaries are scripts that record their calls. */
class Rig extends Home {
  #folders = new Map<string, string>();
  server = serveReleases(this.#folders);
  installer = "";

  constructor(system = "Linux", arch = "x86_64") {
    super();
    standIn(this, "uname", `if [ "$1" = -s ]; then echo ${system}; else echo ${arch}; fi`);
    this.publish("1.0.0");
  }

  publish(version: string, script = `[ "$1" != --version ] || echo agent-watcher ${version}`) {
    for (const target of TARGETS) {
      const binary = `#!/bin/sh\necho "${target} ${version} $*" >>"$HOME/calls"\n${script}\n`;
      this.write(`${version}/agent-watcher-${target}`, binary);
    }
    completeRelease(this.path(version), this.server.url, version);
    this.#folders.set(version, this.path(version));
    this.installer = this.read(`${version}/install.sh`);
  }

  /** As `curl … | sh -s -- ARGS`. */
  install(args: string[] = [], env = {}) {
    return run(this, ["/bin/sh", "-s", "--", ...args], { stdin: this.installer, env });
  }

  installedVersion() {
    return succeed(this, [this.path(PROGRAM), "--version"]);
  }

  override async [Symbol.asyncDispose]() {
    await this.server.shutdown();
    await super[Symbol.asyncDispose]();
  }
}

Deno.test("the shell scripts are clean under shellcheck", async () => {
  await using home = new Home();
  const scripts = ["install.sh", "agent-watcher", "deno", "find-deno.sh", "find-libraries.sh"].map((
    it,
  ) => `scripts/${it}`);
  const shortcut = "src/control/hook/hook.sh";
  await succeed(home, ["shellcheck", "-x", "--shell=sh", ...scripts, shortcut], { cwd: ROOT });
});

for (
  const [system, arch, translated, target] of [
    ["Linux", "x86_64", "", LINUX],
    ["Linux", "aarch64", "", "aarch64-unknown-linux-gnu"],
    ["Darwin", "x86_64", "", "x86_64-apple-darwin"],
    ["Darwin", "arm64", "0", "aarch64-apple-darwin"],
    ["Darwin", "x86_64", "1", "aarch64-apple-darwin"],
  ]
) {
  Deno.test(`${system} ${arch}${translated === "1" ? " under Rosetta" : ""} gets ${target}`, async () => {
    await using rig = new Rig(system, arch);
    standIn(rig, "sysctl", translated ? `echo ${translated}` : "exit 1");
    const { code, stderr } = await rig.install();
    assertEquals(code, 0, stderr);
    assertEquals(
      callsOf(rig, /1\.0\.0/),
      ["--version", "init", "service install"].map((words) => `${target} 1.0.0 ${words}`),
    );
    assertEquals(rig.read(PROGRAM), rig.read(`1.0.0/agent-watcher-${target}`));
  });
}

for (
  const [system, arch, libc, cause] of [
    ["Linux", "x86_64", "musl libc (x86_64)", /uses musl/],
    ["Linux", "armv7l", "GNU libc", /no binary for armv7l/],
    ["FreeBSD", "amd64", "", /no binary for FreeBSD/],
  ]
) {
  Deno.test(`${system} ${arch} with ${libc || "its own libc"} is refused clearly`, async () => {
    await using rig = new Rig(system, arch);
    standIn(rig, "ldd", `echo '${libc}' >&2; exit 1`);
    const { code, stderr } = await rig.install();
    assertEquals(code, 1);
    assertMatch(stderr, cause);
    assert(!rig.has(".local"));
  });
}

Deno.test("running it again upgrades and restarts, and --version goes back", async () => {
  await using rig = new Rig();
  await rig.install();
  rig.publish("1.1.0");
  await rig.install();
  assertEquals(callsOf(rig).at(-1), `${LINUX} 1.1.0 service install`);
  for (const args of [["--version", "1.0.0"], ["--version=v1.0.0"]]) {
    assertEquals((await rig.install(args)).code, 0);
    assertEquals(await rig.installedVersion(), "agent-watcher 1.0.0\n");
  }
});

const BINARY = `2.0.0/agent-watcher-${LINUX}`;
const BAD_RELEASES: Record<string, [RegExp, (rig: Rig) => void]> = {
  "a cut binary": [/checksum .* is wrong/, (rig) => rig.write(BINARY, "#!/bin/sh\n")],
  "a missing binary": [/cannot download/, (rig) => Deno.removeSync(rig.path(BINARY))],
  "a missing checksum": [/has no checksum/, (rig) => rig.write("2.0.0/SHA256SUMS", "<html>")],
  "a binary that does not run": [/does not run/, (rig) => rig.publish("2.0.1", "exit 126")],
  "some other program": [/calls itself "hello"/, (rig) => rig.publish("2.0.1", "echo hello")],
};

for (const [name, [cause, spoil]] of Object.entries(BAD_RELEASES)) {
  Deno.test(`${name} leaves the old install working`, async () => {
    await using rig = new Rig();
    await rig.install();
    rig.publish("2.0.0");
    spoil(rig);
    const { code, stderr } = await rig.install();
    assertEquals(code, 1);
    assertMatch(stderr, cause);
    assertEquals(callsOf(rig, /2\.0\.0|2\.0\.1 (init|service)/), []);
    assertEquals(await rig.installedVersion(), "agent-watcher 1.0.0\n");
    assertEquals([...Deno.readDirSync(rig.path(".local/bin"))].length, 1);
  });
}

Deno.test("an installer that is cut short anywhere does nothing", async () => {
  await using rig = new Rig();
  const whole = rig.installer.trimEnd();
  for (let length = whole.length - 1; length > 0; length -= whole.length - length < 150 ? 1 : 97) {
    rig.installer = whole.slice(0, length);
    await rig.install();
  }
  assertEquals(callsOf(rig), []);
  assert(!rig.has(".local"));
});

Deno.test("--no-start and --no-service hold the service back", async () => {
  await using rig = new Rig();
  await rig.install(["--no-start"]);
  assertEquals(callsOf(rig).at(-1), `${LINUX} 1.0.0 service install --no-start`);
  assertEquals((await rig.install(["--no-service", "--no-start"])).code, 0);
  assertEquals(callsOf(rig).at(-1), `${LINUX} 1.0.0 init`);
});

Deno.test("a service that fails is reported, and the program stays", async () => {
  await using rig = new Rig();
  rig.publish("1.1.0", `echo agent-watcher 1.1.0; [ "$1" != service ]`);
  const { code, stderr } = await rig.install();
  assertEquals(code, 1);
  assertMatch(stderr, /is installed, but its service is not running\n.*--no-service/);
  assert(rig.has(PROGRAM));
});

Deno.test("--prefix moves it, and a folder that is not on PATH is pointed out", async () => {
  await using rig = new Rig();
  const bin = rig.path("my tools/bin");
  assertStringIncludes((await rig.install(["--prefix", "my tools"])).stderr, `PATH="${bin}:$PATH"`);
  const { stderr } = await rig.install(["--prefix=~/my tools/"], {
    PATH: `${rig.env.PATH}:${bin}`,
  });
  assertStringIncludes(stderr, `as ${bin}/agent-watcher`);
  assert(!stderr.includes("PATH") && !rig.has(PROGRAM));
});

Deno.test("wget and shasum serve where curl and sha256sum are missing", async () => {
  await using rig = new Rig();
  const tools = "wget shasum awk chmod grep mkdir mktemp mv rm tr".split(" ");
  const PATH = `${rig.path("stand-ins")}:${await pathWithOnly(rig, tools)}`;
  const { code, stderr } = await rig.install([], { PATH });
  assertEquals(code, 0, stderr);
  assertEquals(await rig.installedVersion(), "agent-watcher 1.0.0\n");
});

Deno.test("the checkout's installer has no address but the one it is given", async () => {
  await using rig = new Rig();
  rig.installer = Deno.readTextFileSync(`${ROOT}/scripts/install.sh`);
  const { code, stderr } = await rig.install();
  assertEquals(code, 2);
  assertStringIncludes(stderr, "AGENT_WATCHER_RELEASE_URL");
  assertEquals((await rig.install([], { AGENT_WATCHER_RELEASE_URL: rig.server.url })).code, 0);
});

Deno.test("bad options exit 2 and change nothing", async () => {
  await using rig = new Rig();
  for (const args of [["--nope"], ["--version"], ["--prefix", "--no-start"], ["--version=../1"]]) {
    assertEquals((await rig.install(args)).code, 2);
  }
  assert(!rig.has(".local"));
});

Deno.test("with the real program, --uninstall takes the service and hooks, not the data", async () => {
  await using rig = new Rig();
  standInManagers(rig);
  rig.publish(VERSION, `exec '${BIN}' "$@"`);
  rig.write(".claude/settings.json", "{}");
  assertEquals((await rig.install(["--no-start"])).code, 0);
  await succeed(rig, [rig.path(PROGRAM), "connect", "claude"]);
  await succeed(rig, [rig.path(PROGRAM), "send", "bob", "keep me"]);
  const unit = ".config/systemd/user/agent-watcher.service";
  assert(rig.has(unit));

  assertEquals((await rig.install(["--uninstall"])).code, 0);
  assert(!rig.has(PROGRAM) && !rig.has(unit));
  assert(!rig.read(".claude/settings.json").includes("agent-watcher"));
  assert(rig.has(".config/agent-watcher/collector.config.ts"));
  assertStringIncludes(rig.read(".local/share/agent-watcher/pings/bob.inbox"), "keep me");
  assertEquals((await rig.install(["--uninstall"])).code, 0);
});

Deno.test("a release holds the units and the installer, and sha256sum accepts its sums", async () => {
  await using rig = new Rig();
  const checked = await succeed(rig, ["sha256sum", "-c", "SHA256SUMS"], { cwd: rig.path("1.0.0") });
  assertEquals(checked.match(/: OK$/gm).length, TARGETS.length + 4);
  assertMatch(checked, /VERSION: OK.*agent-watcher\.service: OK.*install\.sh: OK.*\.plist: OK/s);
});
