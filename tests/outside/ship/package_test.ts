import { assert, assertEquals, assertStringIncludes } from "@std/assert";
import { Home, ROOT } from "../../support/home.ts";
import type { Program } from "../../support/program.ts";
import { waitFor } from "../../support/wait.ts";
import { worksOffline } from "./every_command.ts";
import { pathWithOnly, run, succeed } from "./run.ts";

const REGISTRY_ACCESS =
  /^(NODE_EXTRA_CA_CERTS|SSL_CERT_\w+|DENO_CERT|DENO_TLS_CA_STORE|\w+_PROXY|NPM_CONFIG_(REGISTRY|USERCONFIG))$/i;
const BASICS = ["sh", "dirname", "readlink"];
const FOR_GIT_URLS = ["node", "npm", "git", "basename", "sed", "uname"];

/** A newcomer's machine: an empty cache, a way to the npm registry, and only these programs. */
async function machineWith(programs: string[]) {
  const home = new Home();
  const access = Object.entries(Deno.env.toObject()).filter(([name]) => REGISTRY_ACCESS.test(name));
  Object.assign(home.env, Object.fromEntries(access));
  await copyProject(home);
  home.env.PATH = await pathWithOnly(home, [...BASICS, ...programs]);
  delete home.env.DENO_DIR;
  const route = `"/ci": { recipient: "bob", type: "INFO", payload: ({ body }: any) => body.text }`;
  home.configureRoutes(route, `drop_folder: { path: "~/incoming" }`);
  return home;
}

/** The work tree as a clone would have it, in `project`. */
function copyProject(home: Home) {
  const script = `mkdir project
    git -c safe.directory="$0" -C "$0" ls-files -z --cached --others --exclude-standard |
      tar -C "$0" --null --ignore-failed-read -T - -c | tar -C project -x
    cd project; git init -q; git add .
    git -c user.name=test -c user.email=test@example.com commit -qm "The work tree"`;
  return succeed(home, ["sh", "-ec", script, ROOT]);
}

/** A webhook and a dropped file each become a ping, and `inbox` shows both. */
async function doesTheMainJob(home: Home, launcher: string[], cwd?: string) {
  // In a process group of its own, since npm passes no signal on.
  const collector: Program = home.spawn(["/usr/bin/setsid", ...launcher], { cwd });
  try {
    const [, url] = await collector.printed(/(http:\/\/127\S+).*collector ready/s);
    const answer = await fetch(`${url}/ci`, { method: "POST", body: `{"text":"by webhook"}` });
    assertEquals([answer.status, await answer.text()], [202, "ok\n"]);
    home.write("incoming/a.json", `{"recipient":"bob","type":"INFO","payload":"by file"}`);
    await waitFor("both pings", () => home.pings("bob").length === 2);
  } finally {
    if (collector.running) Deno.kill(-collector.child.pid, "SIGTERM");
  }
  const listed = await succeed(home, [...launcher, "inbox", "--as", "bob", "--json"], { cwd });
  assertEquals(JSON.parse(listed).map(({ payload }) => payload), ["by webhook", "by file"]);
}

/** Returns the installed command. The project's copy is gone by then. */
async function installGlobally(home: Home, source: string) {
  await succeed(home, ["npm", "install", "-g", "--prefix", home.path("prefix"), source]);
  Deno.removeSync(home.path("project"), { recursive: true });
  return home.path("prefix/bin/agent-watcher");
}

Deno.test("npm i -g of the packed tarball", async (t) => {
  await using home = await machineWith(["node", "npm"]);
  const tarball = (await succeed(home, ["npm", "pack", "--silent", "./project"])).trim();
  const bin = await installGlobally(home, home.path(tarball));

  await t.step("works offline, with a cold cache", () => worksOffline(home, bin));
  await t.step("does the main job", () => doesTheMainJob(home, [bin]));
  await t.step("gives the service its own path", async () => {
    const unit = await succeed(home, [bin, "service", "install", "--dry-run"]);
    assertStringIncludes(unit, `ExecStart=${Deno.realPathSync(bin)} run`);
  });
  await t.step("is told npm's command for an upgrade", async () => {
    const { code, stderr } = await run(home, [bin, "upgrade"]);
    assertEquals(code, 1);
    assertStringIncludes(stderr, `To upgrade: npm install -g --prefix ${home.path("prefix")} `);
  });
});

Deno.test("npm i -g from git works offline, and does the main job", async () => {
  await using home = await machineWith(FOR_GIT_URLS);
  const bin = await installGlobally(home, `git+file://${home.path("project")}`);
  await worksOffline(home, bin);
  await doesTheMainJob(home, [bin]);
});

Deno.test("as a project's dependency it works offline, beside another version of a library", async () => {
  await using home = await machineWith(FOR_GIT_URLS);
  home.write("app/package.json", `{ "type": "commonjs" }`);
  const packages = [`git+file://${home.path("project")}`, "diff@5.2.0"];
  await succeed(home, ["npm", "install", ...packages], { cwd: home.path("app") });
  assert(
    home.has("app/node_modules/zod") &&
      home.has("app/node_modules/agent-watcher/node_modules/diff"),
  );
  // All that a URL gives a meaning to.
  Deno.renameSync(home.path("app"), home.path("my app%41#?"));
  await worksOffline(home, home.path("my app%41#?/node_modules/.bin/agent-watcher"));
});

Deno.test("after npm install, a checkout works offline, and so does npm i -g of it", async () => {
  await using home = await machineWith(["node", "npm"]);
  await succeed(home, ["npm", "install"], { cwd: home.path("project") });
  await succeed(home, ["npm", "install", "-g", "--prefix", home.path("prefix"), "./project"]);
  await worksOffline(home, home.path("prefix/bin/agent-watcher"));
});

Deno.test("npm start does the main job in a fresh clone, with only Node", async () => {
  await using home = await machineWith(["node", "npm", "git"]);
  const cwd = home.path("project");
  await doesTheMainJob(home, ["npm", "start", "--silent", "--"], cwd);
  assertEquals(await succeed(home, ["git", "status", "--porcelain"], { cwd }), "");
});

Deno.test("deno task start does the main job in a fresh clone, with only Deno", async () => {
  await using home = await machineWith([Deno.execPath(), "git"]);
  const cwd = home.path("project");
  await doesTheMainJob(home, ["deno", "task", "start"], cwd);
  assertEquals(await succeed(home, ["git", "status", "--porcelain"], { cwd }), "");
});
