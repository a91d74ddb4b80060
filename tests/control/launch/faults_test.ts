// One bad inbox, sender or client must not stop the other runs, and no secret may reach one.
import { assert, assertEquals, assertMatch, assertStringIncludes } from "@std/assert";
import { addressOf } from "../../../src/pings/inbox/address.ts";
import { isRunning, processWithPid } from "../../../src/support/process.ts";
import { waitFor } from "../../support/wait.ts";
import { ANSWERS, LaunchHome, says, WAITS } from "./fixture.ts";

const RULE = `{ agent: "claude", folders: ["~/src"] }`;

Deno.test("an inbox that cannot be read stops no launch for the others, and is named once", async () => {
  await using home = new LaunchHome(ANSWERS);
  home.configure(`sources: { drop_folder: { path: "~/incoming" } },
    delivery: { launch: { bad: ${RULE}, foreman: ${RULE} } },`);
  home.ask("which port?");
  Deno.symlinkSync("bad.inbox", home.path("pings/bad.inbox"));
  const collector = await home.collector();
  assertEquals((await home.ended(1))[0].state, "answered");
  assertEquals(collector.stderr.match(/launcher failed.*inbox bad/g)?.length, 1);
  const { stdout } = await home.run(["doctor"]);
  assertMatch(stdout, /^broken .*bad\.inbox/m);

  Deno.removeSync(home.path("pings/bad.inbox"));
  home.ask("and now?", { to: "bad" });
  assertEquals((await home.ended(2))[1].inbox, "bad");
});

Deno.test("a sender who cannot be told holds up nothing, and is told once when that is possible", async () => {
  await using home = new LaunchHome(says("No idea."));
  home.ask("first", { from: "ann" });
  home.ask("second", { from: "blocked" });
  home.ask("third", { from: "cy" });
  Deno.mkdirSync(home.path("pings/blocked.inbox"));
  const collector = await home.collector();
  assertEquals((await home.ended(1))[0].state, "unanswered");
  home.ask("fourth", { from: "di" });
  await home.ended(2);
  const told = (...names) => names.map((name) => home.pings(name).length);
  assertEquals(told("ann", "cy", "di"), [1, 1, 1]);
  assertEquals(collector.stderr.match(/launcher failed.*notice to blocked/g)?.length, 1);

  await collector.stop();
  Deno.removeSync(home.path("pings/blocked.inbox"));
  await home.collector();
  await waitFor("the notice", () => !home.read("state/launch/ledger.json").includes("notices"));
  assertEquals(told("ann", "blocked", "cy", "di"), [1, 1, 1, 1]);
});

Deno.test("1,000 pings that fit none of 30 clones hold up neither webhooks nor a ping that fits", async () => {
  await using home = new LaunchHome(
    ANSWERS,
    "",
    `...{ sources: { webhook: { listen: "127.0.0.1:0",
      routes: { "/ci": { recipient: "bob", type: "INFO", payload: "built" } } } } },`,
  );
  for (let n = 0; n < 30; n++) {
    home.write(`src/clone${n}/.git/HEAD`, "ref: refs/heads/main\n");
    home.write(`src/clone${n}/.git/config`, `[remote "origin"]\nurl = git@a.example:acme/r${n}\n`);
  }
  for (let n = 0; n < 1000; n++) {
    home.ask("red", { about: { repo: "acme/else", branch: `b${n}`, commit: `abcdef${n}` } });
  }
  home.ask("red here", { about: { repo: "acme/r29" } });
  const collector = await home.collector();
  assertEquals((await collector.post("/ci")).status, 202);
  assertEquals(home.runs, [], "the answer did not wait for the search");
  assertEquals((await home.ended(1))[0].folder, home.path("src/clone29"));
  assert(collector.stderr.match(/none of its folders fits/g)!.length < 20);
});

const CRASHES = { "its client crashes": "kill -9 $$", "its whole group is killed": "kill -9 0" };
for (const [crash, command] of Object.entries(CRASHES)) {
  Deno.test({
    name: `a run's detached command is ended after ${crash}`,
    ignore: Deno.build.os !== "linux",
    async fn() {
      await using home = new LaunchHome(
        `setsid sh -c 'echo $$ >"$HOME/pid"; while [ -d "$HOME" ]; do sleep 0.2; done' &
        ${says("On it.")}; ${WAITS}; ${command}`,
      );
      const bystander = processWithPid(home.spawn(["sleep", "600"]).child.pid)!;
      home.ask("take your time");
      await home.collector();
      const detached = await waitFor("the run", () => processWithPid(Number(home.read("pid"))));
      home.write("go", "");
      await waitFor("the end of its command", () => !isRunning(detached));
      assert(isRunning(bystander));
    },
  });
}

Deno.test("a secret that a reload drops reaches no run, and a run outlives a reload", async () => {
  await using home = new LaunchHome(`${WAITS}; ${ANSWERS}`);
  const launching = home.read(".config/agent-watcher/collector.config.ts");
  const save = (text) => home.write(".config/agent-watcher/collector.config.ts", text);
  home.configure(`sources: { drop_folder: { path: "~/incoming" } },
    sinks: { chat: { inbox: "nobody", slack: { env: "SLACK_URL" } } },`);
  const file = home.write("elsewhere.env", "FEED_TOKEN=f\n");
  const url = "http://127.0.0.1:9/hush";
  const collector = await home.collector(["run", "--env-file", file], {
    env: { SLACK_URL: url, A_COPY: url, EDITOR: "vi" },
  });
  home.write(file, "");
  save(launching);
  home.ask("which port?");
  const env = await waitFor("the run", () => home.seen("env")[0]);
  assertEquals(env.match(/^(SLACK_URL|A_COPY|FEED_TOKEN|EDITOR)(?==)/gm), ["EDITOR"]);

  save(launching.replace("folders:", "max_per_hour: 5, folders:"));
  await collector.printed(/config reloaded[^]*config reloaded/);
  home.write("go", "");
  assertEquals((await home.ended(1)).map(({ state }) => state), ["answered"]);
});

Deno.test("with no runs, status says whether launch is configured", async () => {
  await using home = new LaunchHome("");
  assertStringIncludes((await home.run(["status", "--runs"])).stderr, "a ping for foreman");
  home.configure();
  assertStringIncludes((await home.run(["status", "--runs"])).stderr, "has no delivery.launch");
});

Deno.test("doctor names a launch inbox that cannot be read, with no collector running", async () => {
  await using home = new LaunchHome(ANSWERS);
  home.ask("which port?", { to: "other" });
  Deno.symlinkSync("foreman.inbox", home.path("pings/foreman.inbox"));
  assertMatch((await home.run(["doctor"])).stdout, /^broken .*inbox foreman cannot be read/m);
});

Deno.test("no agent is fed the notice about a person's question, and one is fed a report", async () => {
  await using home = new LaunchHome(says("No idea."), `report_to: "boss"`);
  home.ask("which port?", { from: "boss" });
  home.ask("build failed", { from: "collector" });
  await home.collector();
  await waitFor("both notices", () => home.pings("boss").length === 2);
  assertEquals(home.pings("boss").map(addressOf), [{ only: "person" }, undefined]);
});
