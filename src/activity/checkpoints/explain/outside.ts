// Anyone who can push can write what a repository says of its sessions.

import { fieldsOf, stringOf } from "../../../support/json_values.ts";
import { isAgentName } from "../../../agents/names.ts";
import { decodeText } from "../../../support/decode_text.ts";
import { maskAndCap } from "../../journal/mask.ts";
import type { SessionName } from "../store/turns.ts";

export const MAX_PROMPT = 8_000;

const AGENT = /^[a-z][\w-]{0,39}$/;
/** Fit for a file name, and never taken for an option. */
const SESSION_ID = /^\w[\w.:@-]{0,199}$/;

/** A session that a repository names. Other tools' names for an agent become ours. */
export function outsideSession(agent: unknown, id: unknown): SessionName | undefined {
  if (typeof agent !== "string" || typeof id !== "string") return undefined;
  const words = agent.toLowerCase().split(/[ -]/);
  const name = words.find(isAgentName) ?? words.join("-");
  return AGENT.test(name) && SESSION_ID.test(id) ? { agent: name, id } : undefined;
}

/** A prompt from a repository, made fit to show. */
export function outsidePrompt(value: unknown): string | null {
  const text = stringOf(value)?.trim();
  return text ? maskAndCap(text, MAX_PROMPT) : null;
}

/** The JSON object in a repository's file. Anything else reads as an empty one. */
export function outsideJson(content: Uint8Array | string | undefined): Record<string, unknown> {
  try {
    return fieldsOf(JSON.parse(typeof content === "object" ? decodeText(content) : content ?? ""));
  } catch {
    return {};
  }
}
