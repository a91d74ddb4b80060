import { stringify } from "@std/csv/stringify";
import { safeLine } from "../../../support/terminal.ts";
import type { Costs, Grouping } from "../costs.ts";

const FIGURES = [
  "input_tokens",
  "output_tokens",
  "cache_read_tokens",
  "cache_write_tokens",
  "total_tokens",
  "unpriced_tokens",
] as const;

/**
 * A spreadsheet runs a cell that opens with one of these, also in their full-width forms. One that
 * is set to split on semicolons starts a cell after each.
 */
const FORMULA = /(^|;)(?=["\s]*[=+\-@＝＋－＠])/g;

function textCell(text: string): string {
  return safeLine(text).replace(FORMULA, "$1'");
}

/** One row for each of the report's, and none for the total, which would be summed along. */
export function costsCsv({ rows }: Costs, by: Grouping): string {
  const places = by === "branch" ? ["project", "repo"] as const : [];
  const csv = stringify([
    [by, ...places, ...FIGURES, "cost_usd", "models"],
    ...rows.map((row) => [
      textCell(row.key),
      ...places.map((name) => textCell(row[name] ?? "")),
      ...FIGURES.map((name) => row[name]),
      row.cost_usd?.toFixed(6) ?? "",
      textCell(row.models.join(" ")),
    ]),
  ]);
  // Without the mark, Excel reads UTF-8 as a code page.
  return /\P{ASCII}/u.test(csv) ? `\ufeff${csv}` : csv;
}
