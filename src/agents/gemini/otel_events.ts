// Qwen Code, a fork, has the same events.

import { countOf, type Fields, stringOf } from "../../support/json_values.ts";
import type { Told } from "../otel_events.ts";

function usageOf(event: Fields): Told["usage"] {
  const count = (kind: string): number => countOf(event[`${kind}_token_count`]);
  const cacheRead = count("cached_content");
  // Whether the thoughts are inside the output depends on the backend. The total tells.
  const areThoughtsInside = count("total") === count("input") + count("output");
  return {
    input: Math.max(0, count("input") - cacheRead) + count("tool"),
    output: count("output") + (areThoughtsInside ? 0 : count("thoughts")),
    cacheRead,
    cacheWrite: 0,
    model: stringOf(event.model),
    responseId: stringOf(event.response_id),
    durationMs: countOf(event.duration_ms) || undefined,
  };
}

function toolOf(event: Fields): Told {
  const name = stringOf(event.function_name) ?? "unknown";
  const isDenied = event.decision === "reject";
  return {
    call: { id: stringOf(event.call_id), name, input: event.function_args },
    result: {
      failed: isDenied || String(event.success) === "false",
      outcome: isDenied ? "denied" : undefined,
      output: stringOf(event.error) ?? "",
      durationMs: countOf(event.duration_ms),
    },
  };
}

export default function readEvent(name: string, event: Fields): Told | undefined {
  if (name === "user_prompt") return { message: { kind: "prompt", text: stringOf(event.prompt) } };
  if (name === "tool_call") return toolOf(event);
  // No event tells that a turn is over.
  if (name === "api_response") return { usage: usageOf(event), status: "idle" };
}
