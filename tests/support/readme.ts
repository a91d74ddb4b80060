import { createHmac } from "node:crypto";
import { ROOT } from "./home.ts";

/** The README's route for failed builds, as TypeScript source. */
export function failedBuildRoute() {
  return /^"\/github": [^]*?(?=\n```)/m.exec(Deno.readTextFileSync(`${ROOT}/README.md`))![0];
}

/** GitHub's actions and conclusions for runs that have not failed. */
export const SOUND_RUNS = [
  ["requested", null],
  ["in_progress", null],
  ["completed", "success"],
  ["completed", "cancelled"],
  ["completed", "skipped"],
];

/** Posts a signed event for a workflow's run, and gives the answer. */
export async function postRun(url: string, secret: string, [action, conclusion], head_sha: string) {
  const body = JSON.stringify({
    action,
    repository: { name: "api", full_name: "acme/api", html_url: "https://github.com/acme/api" },
    workflow_run: { name: "unit-tests", conclusion, head_branch: "main", head_sha },
  });
  const signature = `sha256=${createHmac("sha256", secret).update(body).digest("hex")}`;
  const headers = { "x-github-event": "workflow_run", "x-hub-signature-256": signature };
  const response = await fetch(`${url}/github`, { method: "POST", headers, body });
  return { status: response.status, text: await response.text() };
}
