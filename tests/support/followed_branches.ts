import { PullRequestStore } from "../../src/control/pull_requests/store.ts";
import type { Home } from "./home.ts";

/** Stores a branch of acme/api as the poller would after a look. With no `pull`, it is only pushed. */
export function storeFollowed(home: Home, branch: string, { pull, seen, ...rest }) {
  using store = new PullRequestStore(home.stateDir);
  const pullRequest = pull && {
    ...{ repo: "acme/api", state: "open", title: `Work on ${branch}`, base: { branch: "main" } },
    ...{ url: `https://github.com/acme/api/pull/${pull.number}`, ...pull },
  };
  store.set("branches", `github.com/acme/api ${branch}`, {
    ...{ repo: "github.com/acme/api", branch, localBranch: branch, otherRemotes: [], sessions: [] },
    seen: {
      host: "github.com",
      at: Date.now(),
      checks: [],
      approval: "none",
      untrusted: [],
      pullRequest,
      ...seen,
    },
    told: { rounds: {}, open: {} },
    ...rest,
  });
}

/** A clone of acme/api in which `fix` has been pushed, and a session of bob's that is on it. */
export async function pushedClone(home: Home, remote = "https://github.com/acme/api.git") {
  const cwd = home.path("api");
  const script = home.spawn([
    "sh",
    "-ec",
    `
    git init -q --bare origin.git; git init -q -b fix api; cd api
    git -c user.name=A -c user.email=a@example.com commit -q --allow-empty -m Fix
    git remote add origin ../origin.git; git push -qu origin fix
    git remote set-url origin "$0"; git rev-parse HEAD`,
    remote,
  ]);
  if (await script.exited !== 0) throw new Error(script.stderr);
  const stdin = JSON.stringify({ session_id: "s1", cwd, hook_event_name: "SessionStart" });
  await home.run(["hook", "claude", "--as", "bob"], { stdin });
  const lines = ["main", "fix", "fix"].map((gitBranch, n) => {
    const usage = { input_tokens: 100_000, output_tokens: 0 };
    const message = { id: `m${n}`, model: "claude-sonnet-4-6", content: [], usage };
    const timestamp = new Date(Date.now() - 3000 + n);
    return JSON.stringify({
      type: "assistant",
      sessionId: "s1",
      cwd,
      gitBranch,
      timestamp,
      message,
    });
  });
  home.write(".claude/projects/api/s1.jsonl", lines.join("\n") + "\n");
  return { cwd, head: script.stdout.trim() };
}
