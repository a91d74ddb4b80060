import { existsSync } from "node:fs";
import { join } from "../../support/paths.ts";
import { joinWords } from "../../support/shell_words.ts";
import { hooksPart } from "../settings/hooks_part.ts";
import { jsonFile } from "../settings/json_file.ts";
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
  return existsSync(preferred) ? preferred : join(project, ".windsurf/hooks.json");
}

const setup: AgentSetup = {
  title: "Windsurf",
  executables: ["windsurf"],
  folder: () => clientFolder(".codeium/windsurf"),
  files: (project) => [
    jsonFile(project ? projectFile(project) : join(setup.folder(), "hooks.json"), [hooks]),
  ],
  notes: () => ["It is only watched: its hooks have no way to hand a ping to the model."],
};

export default setup;
