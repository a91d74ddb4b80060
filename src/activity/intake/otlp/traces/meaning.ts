import type { ToolCall, ToolResult } from "../../../../agents/activity.ts";
import { countOf, type Fields } from "../../../../support/json_values.ts";
import type { ObservedUsage } from "../../observation.ts";

/** A `link` tells of nothing itself, and only joins the spans above and below it. */
export type Role = "agent" | "model" | "tool" | "link";

/** What a span's attributes say, by whichever conventions. Its text is not yet masked. */
export interface Meaning {
  role: Role;
  /** Of an agent's run. */
  name?: string;
  prompt?: string;
  reply?: string;
  call?: ToolCall;
  output?: ToolResult["output"];
  /** All that it claims, which may repeat what the spans below it claim. */
  usage?: ObservedUsage;
}

export function firstCount(attributes: Fields, keys: readonly string[]): number {
  for (const key of keys) {
    const count = countOf(attributes[key]);
    if (count > 0) return count;
  }
  return 0;
}

/** For a tool's output, or whatever else may be structured. */
export function asText(value: unknown): string | undefined {
  if (typeof value !== "string") return JSON.stringify(value);
  try {
    // Some write every result as JSON, even a plain text.
    return value.startsWith('"') ? JSON.parse(value) : value;
  } catch {
    return value;
  }
}
