import type { DatabaseSync } from "node:sqlite";
import { relativePath } from "../../support/format.ts";
import { shortId } from "./sessions.ts";
import type { Step } from "./timeline.ts";

/** What a step says, for a person to read. Files are named as seen from `cwd`. */
export function stepText(db: DatabaseSync, step: Step, cwd: string | null): string {
  const { kind, text, ping, tool, tool_name, files = [] } = step;
  if (ping) {
    const what = ping.state === "shown"
      ? `from ${ping.from} (${[ping.type, ping.why].filter(Boolean).join("; ")})`
      : ping.state;
    return `${ping.id} ${what}${text ? `: ${text}` : ""}`;
  }
  if (kind === "subagent") return `${shortId(db, step.session_id)} ${text ?? ""}`;
  if (kind !== "tool") return text ?? "";
  const isOnFiles = files.length > 0 && (text === null || /^(read|write|edit)$/.test(tool ?? ""));
  const input = isOnFiles ? files.map((path) => relativePath(cwd, path)).join(", ") : text;
  const needsName = tool === "mcp" || tool === "other" || !input;
  return [needsName && tool_name, input].filter(Boolean).join(" ");
}
