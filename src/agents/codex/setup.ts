import { join } from "../../support/paths.ts";
import { hooksPart } from "../settings/hooks_part.ts";
import { jsonFile } from "../settings/json_file.ts";
import { type AgentSetup, clientFolder, commandHook } from "../setup.ts";
import { configToml } from "./config_toml.ts";
import dialect from "./hooks.ts";

/** The most that Codex allows a hook of these events. */
const SHORT_TIMEOUTS: Record<string, object> = {
  SessionEnd: { timeout: 3 },
  Interrupt: { timeout: 3 },
};

const hooks = hooksPart({
  dialect,
  shape: "nested",
  entry: (registration, event) => ({ ...commandHook(registration), ...SHORT_TIMEOUTS[event] }),
});

const setup: AgentSetup = {
  title: "Codex",
  executables: ["codex"],
  folder: () => clientFolder(".codex", "CODEX_HOME"),
  files(project) {
    const folder = project ? join(project, ".codex") : setup.folder();
    return [jsonFile(join(folder, "hooks.json"), [hooks]), configToml(join(folder, "config.toml"))];
  },
  notes: () => [
    "Start Codex and trust the new hooks in /hooks. Until then it skips them.",
    "Keep the collector running: it is what wakes an idle session.",
  ],
};

export default setup;
