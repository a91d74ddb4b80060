import { exists } from "../../support/files.ts";
import { basename, dirname, join } from "../../support/paths.ts";
import { joinWords } from "../../support/shell_words.ts";

/** How this copy got here, and the command that upgrades it. */
export interface Installation {
  kind: "binary" | "npm" | "checkout";
  command: string;
}

/** npm keeps no note of where a global package came from, but GitHub's releases name the repository. */
function npmSource(releases: string | undefined, version: string | undefined): string {
  const repository = /^(https:\/\/[^/@]+\/[^/]+\/[^/]+)\/releases$/.exec(releases ?? "")?.[1];
  if (!repository || !version) return "GIT_URL_OR_TARBALL";
  return joinWords([`git+${repository}.git#v${version}`]);
}

/** `source` is the folder of our source, which a binary does not have. */
export function installationAt(
  source: string | undefined,
  releases?: string,
  version?: string,
): Installation {
  if (!source) return { kind: "binary", command: "agent-watcher upgrade" };
  if (basename(dirname(source)) !== "node_modules") {
    return { kind: "checkout", command: `cd ${joinWords([source])} && git pull` };
  }
  const above = dirname(dirname(source));
  const isGlobal = basename(above) === "lib" && !exists(join(above, "package.json"));
  const place = isGlobal ? ["-g", "--prefix", dirname(above)] : ["--prefix", above];
  return {
    kind: "npm",
    command: `npm install ${joinWords(place)} ${npmSource(releases, version)}`,
  };
}
