import { jsonAnswer } from "../dialect.ts";
import type { GuardDialect } from "../guard_dialect.ts";

/** Its own tools that have an underscore, as an MCP tool's `server_tool` does. */
const OWN_TOOL = /^(?:apply_patch|plan_(?:enter|exit)|lsp_(?:diagnostics|hover))$/;

export default {
  // `plugin.js` throws it. A plugin from before guards does not look.
  deny: (denial) => jsonAnswer({ denial }),
  timeoutIn: ({ timeout_seconds }) => Number(timeout_seconds) || undefined,
  isMcpTool: (name) => name.includes("_") && !OWN_TOOL.test(name),
  needsOwnHook: true,
  shellVariable: "OPENCODE",
} satisfies GuardDialect;
