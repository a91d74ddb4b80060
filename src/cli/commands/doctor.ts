import { type CheckResult, examine } from "../../setup/doctor/examine.ts";
import { counted } from "../../support/format.ts";
import { print, printJson } from "../../support/stdio.ts";
import { paint, safeLine, safeText, type Style } from "../../support/terminal.ts";
import { type Command, JSON_OPTION } from "../command.ts";

const STYLES: Record<CheckResult["status"], Style> = {
  ok: "green",
  warning: "yellow",
  broken: "red",
};
const STATUS_WIDTH = 9;
const CHECK_WIDTH = 14;
const INDENT = "\n" + " ".repeat(STATUS_WIDTH + CHECK_WIDTH);
const MAX_MESSAGE_LENGTH = 2000;

function formatResult({ status, check, message, fix }: CheckResult): string {
  const lines = safeText(message.slice(0, MAX_MESSAGE_LENGTH)).split("\n");
  if (fix) lines.push(paint("cyan", `→ ${safeLine(fix)}`));
  return paint(STYLES[status], status.padEnd(STATUS_WIDTH)) + check.padEnd(CHECK_WIDTH) +
    lines.join(INDENT);
}

function verdictOn(results: CheckResult[]): string {
  const { broken = [], warning = [] } = Object.groupBy(results, ({ status }) => status);
  return `${broken.length || "Nothing"} broken, ${counted(warning.length, "warning")}.`;
}

export default {
  options: JSON_OPTION,
  examples: [
    ["doctor", "Find out why a ping did not arrive; exit 1 if anything is broken"],
    [`doctor --json | jq '.[] | select(.status != "ok")'`, "Only what needs you"],
  ],
  async run(args): Promise<number> {
    const results = await examine(args.text("config"));
    if (args.flag("json")) printJson(results);
    else print([...results.map(formatResult), "", verdictOn(results)].join("\n"));
    return results.some(({ status }) => status === "broken") ? 1 : 0;
  },
} satisfies Command;
