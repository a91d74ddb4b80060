import { type HookAnswer, jsonAnswer } from "../dialect.ts";
import type { GuardDialect } from "../guard_dialect.ts";

const decide = (permissionDecision: string) => (permissionDecisionReason: string): HookAnswer =>
  jsonAnswer({ permissionDecision, permissionDecisionReason });

export default {
  deny: decide("deny"),
  allow: decide("allow"),
  // It calls one `server-tool`, and none of its own tools has a dash.
  isMcpTool: (name) => name.includes("-"),
} satisfies GuardDialect;
