import { countOf, type Fields, stringOf } from "../../support/json_values.ts";
import type { Told } from "../otel_events.ts";
import { callOf, resultOf } from "./log_tools.ts";
import { tokensOf } from "./log_usage.ts";

const COUNTS = ["input", "cached", "cache_write", "output"].map((it) => `${it}_token_count`);

/** In code mode, a script and each call that it makes have an event. The log has only its id. */
function toolOf(event: Fields): Told | undefined {
  const { tool_name: name = "unknown", tool_namespace: namespace } = event;
  if (name === "exec") return undefined;
  const call_id = stringOf(event.call_id)?.startsWith("exec-") ? undefined : event.call_id;
  const { failed, output } = resultOf(event.output);
  return {
    call: callOf({ call_id, name, namespace, arguments: event.arguments }),
    result: {
      failed: failed || String(event.success) === "false",
      output,
      durationMs: countOf(event.duration_ms),
    },
  };
}

export default function readEvent(name: string, event: Fields): Told | undefined {
  if (name === "user_prompt") {
    const text = event.prompt === "[REDACTED]" ? undefined : stringOf(event.prompt);
    return { message: { kind: "prompt", text } };
  }
  if (name === "tool_result") return toolOf(event);
  if (event["event.kind"] !== "response.completed") return undefined;
  const tokens = tokensOf(COUNTS.map((key) => countOf(event[key])));
  // One with no output only warms the connection up. No event tells that a turn is over.
  if (tokens.output === 0) return undefined;
  return { usage: { ...tokens, model: stringOf(event.model) }, status: "idle" };
}
