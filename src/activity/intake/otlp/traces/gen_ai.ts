// OpenTelemetry's GenAI conventions, with the older names that instrumentations still use.

import { regionOf } from "../../../../agents/claude/usage.ts";
import { uncached } from "../../../../agents/log_tokens.ts";
import { type Fields, listOf, stringOf, textOf } from "../../../../support/json_values.ts";
import { type ObservedUsage, toolInput } from "../../observation.ts";
import { firstText } from "../source.ts";
import { asText, firstCount, type Meaning, type Role } from "./meaning.ts";

const ROLES = new Map<unknown, Role>([
  ["invoke_agent", "agent"],
  ["invoke_workflow", "agent"],
  ["execute_tool", "tool"],
  ["retrieval", "tool"],
  ["chat", "model"],
  ["generate_content", "model"],
  ["text_completion", "model"],
  ["embeddings", "model"],
]);

const usageKeys = (...names: string[]): string[] => names.map((name) => `gen_ai.usage.${name}`);
const INPUT = usageKeys("input_tokens", "prompt_tokens");
const OUTPUT = usageKeys("output_tokens", "completion_tokens");
const CACHE_READ = usageKeys(
  "cache_read.input_tokens",
  "cache_read_input_tokens",
  "details.cache_read_tokens",
);
const CACHE_WRITE = usageKeys(
  "cache_creation.input_tokens",
  "cache_write.input_tokens",
  "cache_creation_input_tokens",
  "details.cache_write_tokens",
);
export const MODEL_KEYS = ["gen_ai.response.model", "gen_ai.request.model"];
/** The conventions have no name for it yet, so these follow those of Anthropic's other fields. */
const REGION_KEYS = [
  "gen_ai.usage.inference_geo",
  "anthropic.usage.inference_geo",
  "inference_geo",
];
export const PROVIDER_KEYS = ["gen_ai.provider.name", "gen_ai.system"];

function usageOf(attributes: Fields): ObservedUsage {
  const cacheRead = firstCount(attributes, CACHE_READ);
  const cacheWrite = firstCount(attributes, CACHE_WRITE);
  return {
    input: uncached(firstCount(attributes, INPUT), cacheRead + cacheWrite),
    output: firstCount(attributes, OUTPUT),
    cacheRead,
    cacheWrite,
    model: firstText(attributes, MODEL_KEYS),
    provider: firstText(attributes, PROVIDER_KEYS),
    region: regionOf(firstText(attributes, REGION_KEYS)),
    responseId: stringOf(attributes["gen_ai.response.id"]),
  };
}

/** A span holds them as JSON in a string, where its SDK has no structured attributes. */
function messagesOf(value: unknown): Fields[] {
  if (typeof value !== "string") return listOf(value);
  try {
    return listOf(JSON.parse(value));
  } catch {
    return [];
  }
}

function wordsOf({ parts, content }: Fields): string | undefined {
  const texts = listOf(parts).flatMap((part) => part.type === "text" && part.content || []);
  return textOf(parts ? texts : content) || undefined;
}

/** A request holds the whole history. It brings a new prompt only if it ends with one. */
function promptOf(attributes: Fields): string | undefined {
  const last = messagesOf(attributes["gen_ai.input.messages"]).at(-1);
  return last?.role === "user" ? wordsOf(last) : undefined;
}

function replyOf(attributes: Fields): string | undefined {
  const messages = messagesOf(attributes["gen_ai.output.messages"]);
  return messages.map(wordsOf).findLast(Boolean);
}

export function genAiMeaning(attributes: Fields, spanName: string): Meaning | undefined {
  const operation = attributes["gen_ai.operation.name"];
  const usage = usageOf(attributes);
  const isUnnamedRequest = usage.input + usage.output + usage.cacheRead > 0;
  const role = ROLES.get(operation) ?? (isUnnamedRequest ? "model" : undefined);
  if (!role) return undefined;
  if (role === "tool") {
    const name = stringOf(attributes["gen_ai.tool.name"]) ?? spanName.replace(/^execute_tool /, "");
    const input = attributes["gen_ai.tool.call.arguments"] ??
      attributes["gen_ai.retrieval.query.text"];
    const id = stringOf(attributes["gen_ai.tool.call.id"]);
    const output = asText(attributes["gen_ai.tool.call.result"]);
    return { role, call: { id, name, input: toolInput(name, input) }, output };
  }
  const name = firstText(attributes, ["gen_ai.agent.name", "gen_ai.workflow.name"]);
  return { role, name, usage, prompt: promptOf(attributes), reply: replyOf(attributes) };
}
