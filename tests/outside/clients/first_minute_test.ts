import { assertEquals, assertMatch, assertStringIncludes } from "@std/assert";
import { globSync } from "node:fs";
import { PLACES, RUNNERS } from "../../support/ci_logs.ts";
import { GitHubStandIn } from "../../support/github.ts";
import { ROOT } from "../../support/home.ts";
import { failedBuildRoute, postRun } from "../../support/readme.ts";
import { SECRET } from "../../support/signing.ts";
import { Stage } from "./stage.ts";

const README = Deno.readTextFileSync(`${ROOT}/README.md`);

/** A line of the README, as a command. */
function fromReadme(line: string) {
  assertStringIncludes(README, line);
  return ["sh", "-c", line];
}

Deno.test("the README's first minute: curl, a dropped file, a webhook and a red check each wake Claude Code", async () => {
  await using stage = await Stage.unconnected("claude");
  const { home, model } = stage;
  await stage.git("remote", "add", "origin", "git@github.com:acme/api.git");
  const inCheckout = (line: string) => stage.run(fromReadme(line), ROOT);
  async function wakes(text: string, send: () => unknown) {
    await send();
    await stage.until(`a turn about "${text}"`, () => model.timesSeen(text) > 0);
    await stage.isListedAs("idle");
  }

  const collector = home.spawn(fromReadme("npm start"), {
    cwd: ROOT,
    env: { PATH: `${home.env.PATH}:${Deno.env.get("PATH")}` },
  });
  await collector.printed(/collector ready/);
  const curl = "curl -d 'the build is red' 127.0.0.1:18790/ping";
  assertEquals(await inCheckout(curl), "ok\n");
  assertStringIncludes(await inCheckout("scripts/agent-watcher inbox --all"), "the build is red");
  await inCheckout("scripts/agent-watcher connect");
  await stage.openTerminal();
  await stage.isListedAs("starting");
  await stage.shows("shortcuts");
  // A ping that lands while the session starts comes with its first turn, and wakes nothing.
  await stage.until(
    "the start to end",
    () =>
      globSync(home.path(".local/state/agent-watcher/delivery/sessions/*.json"))
        .some((path) => home.read(path).includes(`"offered"`)),
  );

  await wakes("the build is red", () => inCheckout(curl));
  const drop = /^echo .*\n.*incoming\/backup\.json/m.exec(README)![0];
  await wakes("the backup ended", () => inCheckout(drop));

  await inCheckout("scripts/agent-watcher init");
  const config = ".config/agent-watcher/collector.config.ts";
  home.write(".config/agent-watcher/github.secret", SECRET);
  home.write(config, home.read(config).replace("routes: {", `routes: {\n${failedBuildRoute()}`));
  await collector.printed(/config reloaded.*\/github/);
  const post = async (secret: string) =>
    (await postRun("http://127.0.0.1:18790", secret, ["completed", "failure"], "a".repeat(40)))
      .status;
  assertEquals(await post("not the secret"), 401);
  await wakes("unit-tests", async () => assertEquals(await post(SECRET), 202));

  // github.com is a stand-in here, so the config has to say where it is. The token is gh's.
  await using forge = new GitHubStandIn();
  Deno.symlinkSync(`${ROOT}/.cache/conda/bin/gh`, home.path("bin/gh"));
  home.write(".config/gh/hosts.yml", `github.com:\n  user: me\n  oauth_token: ${forge.token}\n`);
  home.write(".config/gh/config.yml", 'version: "1"\n');
  await stage.run([
    "sh",
    "-ec",
    `
    git init -q --bare ~/origin.git; git switch -c fix; git commit --allow-empty -m Fix
    git remote set-url origin ~/origin.git; git push -u origin fix
    git remote set-url origin git@github.com:acme/api.git`,
  ]);
  const head = forge.push("acme/api", "fix", await stage.git("rev-parse", "HEAD"));
  forge.open("acme/api", "fix");
  const fault = "cart.ts(2,7): error TS2322: the total is no number";
  const log = RUNNERS.github("tsc", PLACES.middle([fault]));
  forge.setCheck("acme/api", head, { name: "types", state: "failed", log });
  assertStringIncludes(README, "sources: { pull_requests: {} },");
  const hosts = JSON.stringify({ "github.com": { kind: "github", api: forge.api } });
  const following = `pull_requests: { hosts: ${hosts} }`;
  await wakes(
    fault,
    () => home.write(config, home.read(config).replace("// pull_requests: {}", following)),
  );
  assertMatch(await inCheckout("scripts/agent-watcher prs"), /^acme\/api#1 +fix +open +failed/m);
  assertMatch((await home.run(["doctor"])).stdout, /^ok +pull requests +following 1 pull request/m);
  assertEquals(model.turns.length, 4);
});
