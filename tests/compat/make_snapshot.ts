// Makes a folder of `snapshots/` again, by running that released commit from the history:
//   scripts/deno run -q -P tests/compat/make_snapshot.ts c46b235
// That one needs nats-server. `answers.json` is made with bbbfdbc's.
import { readdirSync } from "node:fs";
import { join } from "node:path";

const [RELEASE] = Deno.args;
if (RELEASE !== "bbbfdbc" && RELEASE !== "c46b235") throw new Error("Name bbbfdbc or c46b235");
const root = join(import.meta.dirname!, "../..");

function mustRun(command: string, ...args: string[]) {
  const { success } = new Deno.Command(command, { args, stderr: "inherit" }).outputSync();
  if (!success) throw new Error(`${command} ${args.join(" ")} failed`);
}

const release = Deno.realPathSync(Deno.makeTempDirSync({ prefix: "aw-release-" }));
try {
  mustRun("git", "-C", root, "archive", "--output", `${release}/release.tar`, RELEASE);
  mustRun("tar", "-C", release, "-xf", `${release}/release.tar`);

  Deno.symlinkSync(join(root, "node_modules"), `${release}/node_modules`);

  // The test support reads this as it loads.
  Deno.env.set("AGENT_WATCHER_BIN", `${release}/scripts/agent-watcher`);
  const { Home } = await import("../support/home.ts");
  const { filesUnder, saveSnapshot } = await import("./snapshot.ts");

  await using home = new Home();
  if (RELEASE === "c46b235") await (await import("./second_story.ts")).useTheRelease(home);
  else {
    await (await import("./story.ts")).useTheRelease(home);
    const examples = filesUnder(`${release}/examples`).map((name) => `examples/${name}`);
    for (const name of [...examples, "config/collector.config.ts"]) {
      home.write(`checkout/${name}`, Deno.readFileSync(`${release}/${name}`));
    }
  }
  const emptyFolders = readdirSync(home.dir, { recursive: true, encoding: "utf8" })
    .filter((name) => /\/refs\/heads$/.test(name) && readdirSync(home.path(name)).length === 0);
  const leftOut = /^(\.cache\/|stand-ins\/|calls$)|-(wal|shm)$/;
  const names = [...filesUnder(home.dir), ...emptyFolders];
  saveSnapshot(RELEASE, home, names.filter((name) => !leftOut.test(name)));

  if (RELEASE === "bbbfdbc") {
    const { runScript, SCRIPTS } = await import("./scripts.ts");
    const answers: Record<string, unknown> = {};
    for (const name of Object.keys(SCRIPTS)) answers[name] = await runScript(name);
    const path = join(import.meta.dirname!, "answers.json");
    Deno.writeTextFileSync(path, JSON.stringify(answers, null, 2));
    mustRun(Deno.execPath(), "fmt", "-q", "--config", join(root, "deno.json"), path);
  }
} finally {
  Deno.removeSync(release, { recursive: true });
}
