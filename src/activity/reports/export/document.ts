// A report to pass on, before it is Markdown or HTML. Any string in it may be outside text, but
// for `Words`, which are ours.
import { load } from "../../../support/own_files.ts";

export const FORMATS = ["md", "html"] as const;
export type Format = typeof FORMATS[number];

/** Our own wording and figures. Markdown shows all other text as code, where it can do nothing. */
interface Words {
  words: string;
}

export type Line = readonly (Words | string)[];

export interface Bar {
  label: Line;
  value: number;
  figure: string;
}

export interface Entry {
  label: string;
  text: string;
  output?: string;
  isFailed: boolean;
}

export type Block =
  | { kind: "heading" | "note"; line: Line }
  | { kind: "list"; items: Line[] }
  /** The first row names the columns. */
  | { kind: "figures"; rows: string[][] }
  | { kind: "chart"; title: string; bars: Bar[] }
  | { kind: "message"; heading: string; text: string; isPrompt: boolean }
  | { kind: "fold"; summary: string; entries: Entry[] };

export interface Document {
  title: Line;
  blocks: Block[];
}

export function words(text: string): Words {
  return { words: text };
}

/** The parts that are there, with a dot between them. */
export function dotted(...parts: (Words | string | null | false)[]): Line {
  return parts.flatMap((part) => part ? [words(" · "), part] : []).slice(1);
}

export async function render(document: Document, format: Format): Promise<string> {
  const renderer = format === "md"
    ? await load<typeof import("./markdown.ts")>("./markdown.ts", import.meta.url)
    : await load<typeof import("./html.tsx")>("./html.tsx", import.meta.url);
  return await renderer.default(document);
}
