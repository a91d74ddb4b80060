import { assertEquals } from "@std/assert";
import { Gitea } from "../../support/gitea.ts";
import { waitFor } from "../../support/wait.ts";
import { Stage } from "./stage.ts";

export const REPO = "acme/api";
export const CONFIG = ".config/agent-watcher/collector.config.ts";

/**
 * Claude Code, a clone of a real Gitea's repository and a running collector, set up in the README's
 * order. A forge on loopback needs an entry in `hosts`. `keys` is more of `pull_requests`, and
 * `deliveryKeys` more of `delivery`, both as TypeScript.
 */
export async function openForgeStage(keys: string, deliveryKeys = "") {
  await using undo = new AsyncDisposableStack();
  const stage = undo.use(await Stage.unconnected("claude"));
  const gitea = undo.use(await Gitea.start());
  const { home, model } = stage;
  await gitea.addRepo(REPO);
  await gitea.addWorkflow(REPO, { name: "unit", step: "Run the tests" });
  await stage.git("remote", "add", "origin", gitea.remote(REPO));
  await stage.git("pull", "-q", "origin", "main");

  const collector = await home.collector();
  await stage.connect();
  assertEquals((await home.run(["init"])).code, 0);
  Deno.chmodSync(home.write(".config/agent-watcher/forge.token", gitea.token), 0o600);
  const host = `{ kind: "gitea", api: "${gitea.api}", secret: { file: "forge.token" } }`;
  const config = home.read(CONFIG)
    .replace(/\/\/ *pull_requests: \{/, `pull_requests: { hosts: { "127.0.0.1": ${host} }, ${keys}`)
    .replace("delivery: {", `$& ${deliveryKeys}`);
  home.write(CONFIG, config);
  await collector.printed(/config reloaded/);

  /** A session in a work tree of its own, idle after it has committed a file and pushed it. */
  async function pushingSession(branch: string, file: string) {
    const folder = home.path("trees", branch);
    await stage.git("worktree", "add", "-q", "-b", branch, folder, "main");
    stage.trust(folder);
    const seat = stage.seat("claude", folder);
    const prompt = `work on ${branch} please`;
    const commit = `echo first >${file} && git add . && git commit -m Start`;
    model.on(prompt, seat.client.shell(`${commit} && git push -u origin HEAD`));
    await seat.openTerminal("--allowedTools", "Bash");
    await seat.shows("shortcuts");
    await seat.submit(prompt);
    const turns = () => model.turnsWith(prompt);
    await seat.until("its push", () => turns().length === 2);
    const { id } = await seat.isListedAs("idle");
    return { seat, id, prompt, turns, head: () => seat.git("rev-parse", "HEAD") };
  }

  /** Waits until these are all the pings, each as its kind and its state or the way it was closed. */
  function hasStates(...wanted: string[]) {
    let found;
    return waitFor(() => `${wanted}, and not ${found}:\n${collector.stderr}`, async () => {
      found = (await home.json(["inbox", "--all"]))
        .map(({ source, state, via }) => `${source.replace("forge:", "")} ${via ?? state}`);
      return `${found}` === `${wanted}`;
    });
  }

  const parts = undo.move();
  const dispose = () => parts.disposeAsync();
  return { stage, gitea, collector, pushingSession, hasStates, [Symbol.asyncDispose]: dispose };
}
