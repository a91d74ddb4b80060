import { paint, safeLine, type Style } from "../support/terminal.ts";

export interface Column<Row> {
  title: string;
  /** Outside text is fine: cells are made safe for the terminal. */
  text(row: Row): string;
  align?: "right";
  maxWidth?: number;
  style?(row: Row): Style | undefined;
}

const WIDE = /[\p{sc=Han}\p{sc=Hiragana}\p{sc=Katakana}\p{sc=Hangul}\p{Emoji_Presentation}]/gu;

function widthOf(text: string): number {
  if (/^[ -~]*$/.test(text)) return text.length;
  return [...text.replace(/\p{Mark}/gu, "")].length + (text.match(WIDE)?.length ?? 0);
}

const MIN_LAST_WIDTH = 8;

/** Aligned columns under a heading line. The last is cut, or left out, to fit `lineWidth`. */
export function formatTable<Row>(
  rows: readonly Row[],
  columns: readonly Column<Row>[],
  lineWidth = Infinity,
): string {
  const cells = rows.map((row) =>
    columns.map(({ text, maxWidth }) => safeLine(text(row), maxWidth))
  );
  const widths = columns.map(({ title }, i) =>
    cells.reduce((widest, line) => Math.max(widest, widthOf(line[i])), title.length)
  );
  const last = columns.length - 1;
  const room = widths.slice(0, last).reduce((room, width) => room - width - 2, lineWidth);
  if (room < MIN_LAST_WIDTH) return formatTable(rows, columns.slice(0, last));
  for (const line of cells) line[last] = safeLine(line[last], room);
  const formatLine = (line: string[], styleOf: (i: number) => Style | undefined): string =>
    line.map((text, i) => {
      const style = styleOf(i);
      const shown = style && text ? paint(style, text) : text;
      const padding = " ".repeat(widths[i] - widthOf(text));
      return columns[i].align === "right" ? padding + shown : shown + padding;
    }).join("  ").trimEnd();
  return [
    formatLine(columns.map(({ title }) => title), () => "bold"),
    ...cells.map((line, r) => formatLine(line, (i) => columns[i].style?.(rows[r]))),
  ].join("\n");
}
