// How Claude Desktop is connected.

import { xdgHome } from "../../support/folders.ts";
import { wrapServers } from "../extras/common.ts";
import { type ExtrasOf, jsonAt } from "../extras/extra.ts";
import { type AgentSetup, clientFolder } from "../setup.ts";

/** It has no hooks, so it is connected only by having its servers wrapped. */
const setup: AgentSetup = {
  title: "Claude Desktop",
  executables: [],
  folder: () =>
    Deno.build.os === "darwin"
      ? clientFolder("Library/Application Support/Claude")
      : `${xdgHome("CONFIG")}/Claude`,
  files: () => [],
  notes: () => ["Quit it, and start it again."],
};

export default setup;

export const extras: ExtrasOf = (project) => ({
  "wrap-mcp": project
    ? "it has no settings for a project"
    : wrapServers(jsonAt(`${setup.folder()}/claude_desktop_config.json`)),
});
