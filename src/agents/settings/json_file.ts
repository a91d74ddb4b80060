import type { Registration, SettingsFile } from "../setup.ts";
import { JsonText } from "./json_text.ts";

/** One thing of ours in a JSON file. */
export interface JsonPart {
  holds: string;
  add(json: JsonText, registration: Registration): void;
  remove(json: JsonText): void;
  commands(json: JsonText): string[][];
  events?(json: JsonText): string[];
}

export function jsonFile(
  path: string,
  parts: readonly JsonPart[],
  { allowTrailingComma = false } = {},
): SettingsFile {
  const parse = (text: string): JsonText => new JsonText(text, allowTrailingComma);
  return {
    path,
    holds: parts.map(({ holds }) => holds).join(" and "),
    add(text, registration): string {
      const json = parse(text);
      for (const part of parts) part.add(json, registration);
      return json.text;
    },
    remove(text): string {
      const json = parse(text);
      for (const part of parts) part.remove(json);
      return json.text;
    },
    commands: (text) => parts.flatMap((part) => part.commands(parse(text))),
    events: (text) => parts.flatMap((part) => part.events?.(parse(text)) ?? []),
  };
}
