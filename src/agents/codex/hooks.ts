// How Codex's hooks speak. Every hook call loads this, so it imports little.

import { load } from "../../support/own_files.ts";
import {
  contextOrBlock,
  type GuardDialect,
  type HookDialect,
  mainThreadMoment,
  permission,
} from "../dialect.ts";

const dialect: HookDialect = {
  events: {
    SessionStart: "start",
    UserPromptSubmit: "prompt",
    PreToolUse: "before tool",
    PermissionRequest: "watch",
    PostToolUse: "tool",
    SubagentStart: "watch",
    SubagentStop: "watch",
    Stop: "stop",
    Interrupt: "interrupt",
    SessionEnd: "end",
  },
  momentOf: mainThreadMoment,
  // The collector may be a service, whose own PATH has no `codex`.
  wakerVariables: ["PATH", "CODEX_HOME"],
  async findTerminals(...clues) {
    const { findTerminals } = await load<typeof import("./terminals.ts")>(
      "./terminals.ts",
      import.meta.url,
    );
    return await findTerminals(...clues);
  },
  shortcutTools: ["Bash", "apply_patch", "update_plan", "view_image", "request_user_input"],
  say: contextOrBlock,
};

export default dialect;

// It reports an `allow` as a hook's fault.
export const guard: GuardDialect = { deny: permission("deny") };
