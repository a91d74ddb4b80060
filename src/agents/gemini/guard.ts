import { jsonAnswer } from "../dialect.ts";
import type { GuardDialect } from "../guard_dialect.ts";

export default {
  deny: (reason) => jsonAnswer({ decision: "deny", reason }),
  // Older releases call one by the server's own name for it.
  isMcpTool: (_name, { mcp_context }) => Boolean(mcp_context),
  shellVariable: "GEMINI_CLI",
} satisfies GuardDialect;
