// How Windsurf is connected.

import { exists } from "../../support/files.ts";
import { join } from "../../support/paths.ts";
import { joinWords } from "../../support/shell_words.ts";
import { wrapServers } from "../extras/common.ts";
import { type ExtrasOf, jsonAt } from "../extras/extra.ts";
import { hooksPart, jsonFile } from "../settings/parts.ts";
import { type AgentSetup, clientFolder } from "../setup.ts";
import dialect from "./hooks.ts";

const hooks = hooksPart({
  dialect,
  shape: "flat",
  // It documents no timeout, so its hooks must not be told of one.
  entry: ({ hook, timeout }) => ({
    command: joinWords(timeout ? hook.slice(0, -2) : hook),
    show_output: false,
  }),
});

/** Since its renaming, the client prefers `.devin`. */
function projectFile(project: string): string {
  const preferred = join(project, ".devin/hooks.json");
  return exists(preferred) ? preferred : join(project, ".windsurf/hooks.json");
}

const setup: AgentSetup = {
  title: "Windsurf",
  executables: ["windsurf"],
  folder: () => clientFolder(".codeium/windsurf"),
  files: (project) => [
    jsonFile(project ? projectFile(project) : join(setup.folder(), "hooks.json"), [hooks]),
  ],
  notes: () => [
    "It is only watched: its hooks have no way to hand a ping to the model.",
    "It runs no hook in a workspace that is in Restricted Mode.",
  ],
};

export default setup;

export const extras: ExtrasOf = (project) => ({
  "wrap-mcp": project
    ? "its servers are the user's, not a project's"
    : wrapServers(jsonAt(`${setup.folder()}/mcp_config.json`)),
});
