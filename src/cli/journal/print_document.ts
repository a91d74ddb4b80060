import {
  type Document,
  type Format,
  FORMATS,
  render,
} from "../../activity/reports/export/document.ts";
import { UsageError } from "../../support/errors.ts";
import { formatCount } from "../../support/format.ts";
import { print, printNote } from "../../support/stdio.ts";
import type { Args, Option } from "../command.ts";

const MAX_PULL_REQUEST_LENGTH = 65_536;

export const FORMAT_OPTION: Record<string, Option> = {
  format: { value: "FORMAT", choices: FORMATS, help: "One file to pass on: Markdown, or a page" },
};

/** What `--format` names, if anything. */
export function formatOf(args: Args): string | undefined {
  const format = args.text("format");
  if (format === undefined || !args.flag("json")) return format;
  throw new UsageError(`--format ${format} and --json are two formats`, "Keep one.");
}

export async function printDocument(document: Document, format: Format): Promise<void> {
  const text = await render(document, format);
  print(text.trimEnd());
  printNote("Read it before you pass it on: masking goes by patterns, and can miss a secret.");
  if (format === "html" || text.length <= MAX_PULL_REQUEST_LENGTH) return;
  printNote(
    `That is ${formatCount(text.length)} characters, and a pull request on GitHub takes ` +
      `${formatCount(MAX_PULL_REQUEST_LENGTH)}. Narrow it with --since, or attach it as a file.`,
  );
}
