// What the program knows of itself. It runs from source, or as a bundle inside a binary. All that
// tells a binary from the bundle that the tests run is in this file.

import { pathStamp } from "./files.ts";
import { fingerprint } from "./hash.ts";
import { BUILD, PROGRAM_ROOT } from "./own_files.ts";
import { fileURLToPath, join } from "./paths.ts";

export const VERSION = "0.1.0";

/** The folder of the checkout or the npm package. A binary has none. */
export function sourceFolder(): string | undefined {
  return BUILD ? undefined : join(fileURLToPath(PROGRAM_ROOT));
}

/** Whether a script of ours started Deno, and set variables for it. A binary needs none. */
function hasLauncher(): boolean {
  return !Deno.build.standalone;
}

/** The program that other programs (hooks, services) must run to reach us. */
export function ownExecutable(): string {
  if (Deno.build.standalone) {
    // Linux adds this mark to the path of a binary that was replaced while it runs.
    const path = Deno.execPath();
    return pathStamp(path) === "missing" ? path.replace(/ \(deleted\)$/, "") : path;
  }
  const source = sourceFolder();
  return source ? join(source, "scripts/agent-watcher") : Deno.env.get("AGENT_WATCHER_STAND_IN")!;
}

/**
 * Changes when one of these files of the project does, as in a `git pull` that keeps the version.
 * It is for a cache of what their code computes.
 */
export function codeStamp(files: readonly string[]): string {
  if (BUILD) return BUILD.id;
  const root = sourceFolder();
  return fingerprint(files.map((file) => pathStamp(`${root}/${file}`)).join());
}

/** The working folder for a run of `ownExecutable`: a binary cannot start in one that was deleted. */
export function startFolder(): string {
  try {
    return Deno.cwd();
  } catch {
    return "/";
  }
}

const OF_LAUNCHER = ["DENO_NO_PACKAGE_JSON", "DENO_NO_UPDATE_CHECK", "DENO_NO_PROMPT"];

/** Our environment without what scripts/agent-watcher added, which would steer a user's own Deno. */
export function callerEnvironment(): Record<string, string> {
  const [variables, root] = [Deno.env.toObject(), sourceFolder()];
  if (!hasLauncher()) return variables;
  for (const name of OF_LAUNCHER) delete variables[name];
  if (variables.DENO_DIR === `${root?.replace(/\/$/, "")}/.cache/deno`) delete variables.DENO_DIR;
  return variables;
}
