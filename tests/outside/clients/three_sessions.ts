import { ROOT } from "../../support/home.ts";
import { proofHeaders, SECRET } from "../../support/signing.ts";
import { Stage } from "./stage.ts";

/** The example, on a free port. */
const CONFIG =
  `...await import("${ROOT}/examples/right_session.config.ts").then(({ default: it }) => ({
  sources: { webhook: { listen: "127.0.0.1:0", routes: {
    "/github": { ...it.sources.webhook.routes["/github"], recipient: "foreman" },
    "/monitor": { sender: "uptime-kuma", secret: { env: "GITHUB_WEBHOOK_SECRET" }, recipient: "foreman", type: "INFO" },
  } } },
  delivery: { ...it.delivery, launch: { foreman: it.delivery.launch.builds }, max_wakes_per_hour: 99 },
})),`;

/** Claude Code in a terminal of its own, idle after one turn. With `commits`, it made a commit in it. */
export async function openSession(stage: Stage, name: string, repo = name, commits = false) {
  const folder = await stage.repository(`src/${name}`, `git@github.com:acme/${repo}.git`);
  const seat = stage.seat("claude", folder);
  const marker = `work in ${name} please`;
  if (commits) stage.model.on(marker, seat.client.shell(`git commit -q --allow-empty -m ${name}`));
  await seat.openTerminal("--allowedTools", "Bash");
  await seat.shows("shortcuts");
  await seat.submit(marker);
  const turns = () => stage.model.turnsWith(marker);
  await seat.until("its turn", () => turns().length === (commits ? 2 : 1));
  const { id } = await seat.isListedAs("idle");
  return { seat, id, turns };
}

/** A stage with a running collector, which GitHub can tell of a failed run. */
export async function openCiStage() {
  const stage = await Stage.open("claude", [], CONFIG);
  const collector = await stage.home.collector([], { env: { GITHUB_WEBHOOK_SECRET: SECRET } });
  let runs = 0;
  /** `run` changes what is said of the run, which by default has failed on main. */
  const failRun = (name: string, repo: string, head_sha: string, run = {}) => {
    const html_url = `https://github.com/acme/${repo}`;
    const body = JSON.stringify({
      action: "completed",
      repository: { name: repo, full_name: `acme/${repo}`, html_url },
      workflow_run: { name, conclusion: "failure", head_branch: "main", head_sha, ...run },
    });
    const headers = { "x-github-event": "workflow_run", "x-github-delivery": `${++runs}` };
    return collector.post("/github", body, { ...headers, ...proofHeaders("github", body) });
  };
  return Object.assign(stage, { collector, failRun });
}
