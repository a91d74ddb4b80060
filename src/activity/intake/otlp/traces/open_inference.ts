// Arize's OpenInference conventions. A list is flattened into keys such as `llm.input_messages.0.…`.

import { uncached } from "../../../../agents/log_tokens.ts";
import {
  countOf,
  type Fields,
  fieldsOf,
  stringOf,
  unwrapped,
} from "../../../../support/json_values.ts";
import { type ObservedUsage, toolInput } from "../../observation.ts";
import { firstText } from "../source.ts";
import { asText, type Meaning } from "./meaning.ts";

const MODEL_KEYS = [
  "llm.response.model_name",
  "llm.model_name",
  "llm.request.model_name",
  "embedding.model_name",
];

function usageOf(attributes: Fields): ObservedUsage {
  const count = (name: string): number => countOf(attributes[`llm.token_count.${name}`]);
  const cacheRead = count("prompt_details.cache_read");
  const cacheWrite = count("prompt_details.cache_write");
  return {
    input: uncached(count("prompt"), cacheRead + cacheWrite),
    output: count("completion"),
    cacheRead,
    cacheWrite,
    model: firstText(attributes, MODEL_KEYS),
    provider: firstText(attributes, ["llm.provider", "llm.system"]),
  };
}

/** The role and text of the last message in a list. */
function lastMessage(attributes: Fields, list: string): { role?: unknown; text?: string } {
  let count = 0;
  while (`${list}.${count}.message.role` in attributes) count++;
  const message = `${list}.${Math.max(0, count - 1)}.message`;
  const texts = [stringOf(attributes[`${message}.content`])];
  for (let index = 0;; index++) {
    const part = `${message}.contents.${index}.message_content`;
    const type = attributes[`${part}.type`];
    if (type === undefined) break;
    if (type === "text") texts.push(stringOf(attributes[`${part}.text`]));
  }
  const text = texts.filter(Boolean).join("\n") || undefined;
  return { role: attributes[`${message}.role`], text };
}

/** A run's input or output, if that is a text. Otherwise it is state, and the models' say more. */
function plainValue(attributes: Fields, side: "input" | "output"): string | undefined {
  const value = unwrapped(attributes[`${side}.value`]);
  if (typeof value === "string") {
    return attributes[`${side}.mime_type`] === "application/json" && value.startsWith("[")
      ? undefined
      : stringOf(value);
  }
  const values = Object.values(fieldsOf(value));
  return values.length === 1 ? stringOf(values[0]) : undefined;
}

export function openInferenceMeaning(
  attributes: Fields,
  spanName: string,
  isRoot: boolean,
): Meaning | undefined {
  const kind = stringOf(attributes["openinference.span.kind"])?.toUpperCase();
  if (kind === "TOOL" || kind === "RETRIEVER") {
    const name = stringOf(attributes["tool.name"]) ?? spanName;
    const id = firstText(attributes, ["tool.id", "tool_call.id"]);
    const call = { id, name, input: toolInput(name, attributes["input.value"]) };
    return { role: "tool", call, output: asText(attributes["output.value"]) };
  }
  if (kind === "LLM" || kind === "EMBEDDING") {
    const asked = lastMessage(attributes, "llm.input_messages");
    return {
      role: "model",
      usage: usageOf(attributes),
      prompt: asked.role === "user" ? asked.text : undefined,
      reply: lastMessage(attributes, "llm.output_messages").text,
    };
  }
  if (kind !== "AGENT" && !(kind === "CHAIN" && isRoot)) return undefined;
  return {
    role: "agent",
    name: stringOf(attributes["agent.name"]) ?? spanName,
    usage: usageOf(attributes),
    prompt: plainValue(attributes, "input"),
    reply: plainValue(attributes, "output"),
  };
}
