import type { PreparedShare } from "../../activity/sharing/make_share.ts";
import type { SharedStep } from "../../activity/sharing/share_format.ts";
import { counted, formatCount } from "../../support/format.ts";
import { paint, safeLine, safeText } from "../../support/terminal.ts";

const PROMPT_WIDTH = 90;

/** What a share holds, as `share --json` prints it. */
interface ShareSummary {
  session: string;
  agent: string;
  ref: string;
  prompts: number;
  replies: number;
  tool_calls: number;
  /** The places where a secret, or a sensitive file, was taken out. */
  masked: number;
  /** Those whose lines `explain` can trace to it. */
  files: string[];
  bytes: number;
}

export function summarizeShare(share: PreparedShare): ShareSummary {
  const { attribution: { agent, session, turns }, ref, steps, files } = share;
  const { prompt = [], reply = [], tool = [] } = Object.groupBy(steps, ({ kind }) => kind);
  const marks = steps.flatMap(({ text, output = "" }) =>
    (text + output).match(/\[(?:masked\]|withheld:)/g) ?? []
  );
  return {
    session,
    agent,
    ref,
    prompts: prompt.length,
    replies: reply.length,
    tool_calls: tool.length,
    masked: marks.length,
    files: [...new Set(turns.flatMap(({ files }) => files.map(({ path }) => path)))],
    bytes: new Blob(Object.values(files)).size,
  };
}

function wholeStep({ kind, tool, text, output }: SharedStep): string {
  const body = safeText(output ? `${text}\n${output}` : text).replaceAll("\n", "\n          ");
  return `  ${paint("dim", (tool ?? kind).padEnd(7))} ${body}`;
}

/** With `inFull` every word, and else the counts and the start of each prompt. */
export function describeShare(share: PreparedShare, inFull: boolean): string {
  const { agent, session, prompts, replies, tool_calls, masked, files, bytes } = summarizeShare(
    share,
  );
  const steps = inFull ? share.steps : share.steps.filter(({ kind }) => kind === "prompt")
    .map((step) => ({ ...step, text: safeLine(step.text, PROMPT_WIDTH) }));
  return [
    paint("bold", safeLine(`${agent} session ${session}`)),
    ...steps.map(wholeStep),
    `  ${counted(prompts, "prompt")}, ${replies} ${replies === 1 ? "reply" : "replies"} and ` +
    `${counted(tool_calls, "tool call")} with their output; ${counted(masked, "secret")} masked; ` +
    `${formatCount(Math.ceil(bytes / 1000))} kB`,
    files.length > 0
      ? safeLine(`Hashes of its lines in: ${files.join(", ")}`, inFull ? Infinity : 300).replace(
        /^/,
        "  ",
      )
      : "  No checkpoint has its lines, so explain will name it only for the commits that it made",
  ].join("\n");
}
