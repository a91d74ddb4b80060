import { jsonAnswer } from "../dialect.ts";
import type { GuardDialect } from "../guard_dialect.ts";

export default {
  deny: (reason) => jsonAnswer({ permission: "deny", agent_message: reason, user_message: reason }),
  // Its `preToolUse` has no third answer, and blocks the call if it gets neither.
  pass: jsonAnswer({ permission: "allow" }),
  editsByWriting: true,
  projectsIn: ({ workspace_roots }) => [workspace_roots].flat(),
  needsOwnHook: true,
  shellVariable: "CURSOR_AGENT",
} satisfies GuardDialect;
