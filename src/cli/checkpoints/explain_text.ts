import type { ExplainedSession, Explanation } from "../../activity/checkpoints/explain/tally.ts";
import { counted } from "../../support/format.ts";
import { paint, safeLine } from "../../support/terminal.ts";
import { shownPath } from "./rewind_text.ts";

const SOURCES = {
  "checkpoints": "",
  "share": "shared in the repository",
  "git-ai": "from git-ai's notes",
  "entire": "from Entire's checkpoint",
};

const MAX_FILES = 10;

function describeSession(session: ExplainedSession, width: number): string[] {
  const { agent, id, lines, removed_lines: removed, files, prompts, checkpoints } = session;
  const share = [
    lines > 0 && `wrote ${counted(lines, "line")}`,
    removed > 0 && `removed ${counted(removed, "line")}`,
  ].filter(Boolean).join(", ") || "took part in the commit; in which lines is not known";
  const more = files.length - MAX_FILES;
  return [
    `${paint("bold", agent)} ${paint("cyan", safeLine(id))}  ${share}  ${
      paint("dim", SOURCES[session.source])
    }`.trimEnd(),
    ...prompts.map((prompt) => `  > ${safeLine(prompt, width - 4)}`),
    ...files.slice(0, MAX_FILES).map(({ path, lines }) =>
      paint("dim", `  ${shownPath(path)}:${safeLine(lines, 60)}`)
    ),
    ...more > 0 ? [paint("dim", `  and ${counted(more, "more file")}`)] : [],
    ...checkpoints.length > 0
      ? [paint("dim", `  ${safeLine(`checkpoint ${checkpoints.join(", ")}`, width - 2)}`)]
      : [],
  ];
}

export function describeExplanation(
  { sessions, unknown_lines }: Explanation,
  width: number,
): string {
  const parts = sessions.map((session) => describeSession(session, width).join("\n"));
  if (unknown_lines > 0) {
    const verb = unknown_lines === 1 ? "is" : "are";
    parts.push(
      `${counted(unknown_lines, "line")} ${verb} unknown: no session on record wrote that.`,
    );
  }
  return parts.join("\n\n") || "There are no lines to explain.";
}
