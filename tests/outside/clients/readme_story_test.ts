import { assertEquals, assertMatch, assertStringIncludes } from "@std/assert";
import { BIN, ROOT } from "../../support/home.ts";
import { Ntfy } from "../../support/ntfy.ts";
import { failedBuildRoute, postRun, SOUND_RUNS } from "../../support/readme.ts";
import { Stage } from "./stage.ts";

const README = Deno.readTextFileSync(`${ROOT}/README.md`).split("\n");
const CONFIG = ".config/agent-watcher/collector.config.ts";

/** The README's line that starts so. */
function line(start: string) {
  const found = README.find((it) => it.startsWith(start));
  if (!found) throw new Error(`The README has no line that starts with: ${start}`);
  return found;
}

// AGENT_WATCHER_BIN points it at an installed package.
Deno.test("the README's next steps, with one collector that is never restarted", async () => {
  await using stage = await Stage.unconnected("claude");
  const { home, model, client } = stage;
  Deno.symlinkSync(BIN, home.path("bin/agent-watcher"));
  Deno.chmodSync(home.write("bin/terraform", `#!/bin/sh\necho "$*" >~/terraformed\n`), 0o755);
  const sh = (script: string) => stage.run(["sh", "-c", script]);
  const paste = (after: string, ...lines: string[]) =>
    home.write(CONFIG, home.read(CONFIG).replace(after, [after, ...lines].join("\n")));
  const login = home.write("my project/src/login.ts", "sound\n");
  await sh("git remote add origin git@github.com:acme/api.git; git add .; git commit -m Start");
  const [collector, ntfy] = await Promise.all([home.collector(), Ntfy.start(home)]);
  assertEquals(await sh(line("curl -d")), "ok\n");
  assertStringIncludes(await sh("agent-watcher inbox"), "the build is red");

  await sh("agent-watcher init");
  const secret = (await sh(line("(umask"))).trim();
  paste("routes: {", failedBuildRoute());
  const phone = line("sinks:").replaceAll("https://ntfy.sh", ntfy.url);
  paste("export default {", line("guards:"), phone, "checkpoints: {},");
  paste("export default {", "activity: { prices: { mock: { input: 1e6, output: 1e6 } } },");
  await collector.printed(/config reloaded.*\/github/);
  await sh("agent-watcher connect");
  await stage.openTerminal("--allowedTools=Bash(git:*),Read,Edit");
  await stage.shows("shortcuts");

  model.on(
    "ship the login",
    client.read(login),
    client.edit(login, "sound", "broken"),
    client.shell("git commit -qam Login"),
    client.shell("terraform apply"),
  );
  await stage.submit("ship the login");
  const question = await stage.until("the question", async () => (await ntfy.messages("TOPIC"))[0]);
  assertStringIncludes(question.message, "terraform apply");
  assertEquals(home.has("terraformed"), false);
  await ntfy.press(question, "Allow");
  await stage.until("the command", () => home.has("terraformed"));
  await stage.isListedAs("idle");

  const head = await stage.git("rev-parse", "HEAD");
  for (const run of SOUND_RUNS) await postRun(collector.url!, secret, run, head);
  assertEquals(
    await sh("agent-watcher inbox --all --json").then((it) => it.includes("unit-tests")),
    false,
  );
  assertEquals(
    (await postRun(collector.url!, secret, ["completed", "failure"], head)).text,
    "ok\n",
  );
  await stage.until("a wake-up", () => model.timesSeen("unit-tests") > 0);
  await stage.isListedAs("idle");
  assertStringIncludes(await sh("agent-watcher inbox"), "it made the commit");

  assertStringIncludes(await sh(line("agent-watcher checkpoints")), "ship the login");
  assertStringIncludes(await sh("agent-watcher explain src/login.ts:1"), "ship the login");
  await sh(line("agent-watcher rewind").replace("#", "--yes #"));
  assertEquals(home.read(login), "sound\n");

  // A dollar a token.
  assertMatch(await sh(line("agent-watcher costs")), /^Total .* ([1-9]\d+) +\$\1\.00/m);
  assertMatch(await sh("agent-watcher doctor"), /^ok +guards/m);
});
