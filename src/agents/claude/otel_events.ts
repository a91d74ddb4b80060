import { countOf, type Fields, stringOf } from "../../support/json_values.ts";
import type { Told } from "../otel_events.ts";
import { regionOf } from "./usage.ts";

/** The others are side requests, such as for a title, whose answers no one sees. */
const CONVERSATION = /^(?:main|sdk|repl_main_thread)/;

function unlessRedacted(value: unknown): string | undefined {
  return value === "<REDACTED>" ? undefined : stringOf(value);
}

function callOf(event: Fields, isDenied: boolean): Told {
  const name = stringOf(event.tool_name) ?? "unknown";
  return {
    call: { id: stringOf(event.tool_use_id), name, input: event.tool_input },
    result: {
      failed: isDenied || String(event.success) === "false",
      outcome: isDenied ? "denied" : undefined,
      output: stringOf(event.error) ?? "",
      durationMs: isDenied ? undefined : countOf(event.duration_ms),
    },
  };
}

export default function readEvent(name: string, event: Fields): Told | undefined {
  switch (name) {
    case "user_prompt":
      return { message: { kind: "prompt", text: unlessRedacted(event.prompt) } };
    case "assistant_response":
      if (!CONVERSATION.test(stringOf(event.query_source) ?? "main")) return undefined;
      return { message: { kind: "reply", text: unlessRedacted(event.response) } };
    case "api_error":
      if (!CONVERSATION.test(stringOf(event.query_source) ?? "main")) return undefined;
      return { message: { kind: "error", text: stringOf(event.error) } };
    case "tool_decision":
      // With no id, the result that older versions also send could not be told for the same call.
      return event.decision === "reject" && event.tool_use_id ? callOf(event, true) : undefined;
    case "tool_result":
      return callOf(event, (event.decision_type ?? event.decision) === "reject");
    case "api_request": {
      const cacheWrite = countOf(event.cache_creation_tokens);
      const usage = {
        input: countOf(event.input_tokens),
        output: countOf(event.output_tokens),
        cacheRead: countOf(event.cache_read_tokens),
        cacheWrite,
        cacheWrite1h: Math.min(cacheWrite, countOf(event.cache_creation_1h_tokens)),
        model: stringOf(event.model),
        speed: event.speed === "fast" ? "fast" as const : undefined,
        region: regionOf(event.inference_geo),
        durationMs: countOf(event.duration_ms) || undefined,
      };
      return { usage };
    }
  }
}
