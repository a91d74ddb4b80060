import { parse } from "@std/yaml";
import { decodeText } from "../support/decode_text.ts";
import { messageOf, UsageError } from "../support/errors.ts";
import { findSlips } from "./yaml_slips.ts";

/** Go reads any plain value into a text field, and takes an empty one for unset. */
const TEXT_KEYS = new Set([
  "agent",
  "expires",
  "inbox_dir",
  "listen",
  "path",
  "payload",
  "payload_template",
  "priority",
  "recipient",
  "state_dir",
  "subject",
  "when",
  "withdraw",
]);

/** Their presence turns something on, so a blank one is `{}`, and not unset. */
const SWITCH_KEYS = new Set(["checkpoints", "tls"]);

/** Anchors can make a small file stand for an endless one. */
const MAX_VALUES = 200_000;

/**
 * Reads values as the Go collector did. A blank `secret` stays, to be refused, and so does a blank
 * part of a guard, which would else match more than was meant.
 */
function readAsGo(document: unknown): unknown {
  let values = 0;
  const convert = (value: unknown, key = ""): unknown => {
    if (++values > MAX_VALUES) throw new Error(`it holds more than ${MAX_VALUES} values`);
    if (Array.isArray(value)) return value.map((item) => convert(item, key));
    if (value instanceof Date) return value.toISOString().replace("T00:00:00.000Z", "");
    if (value === null && SWITCH_KEYS.has(key)) return {};
    if (typeof value !== "object" || value === null) {
      return TEXT_KEYS.has(key) && value !== null ? String(value) : value;
    }
    const isSet = ([name, item]: [string, unknown]): boolean =>
      name === "secret" || key === "routes" || key === "guards" || SWITCH_KEYS.has(name) ||
      !(item === null || item === "" && TEXT_KEYS.has(name));
    return Object.fromEntries(
      Object.entries(value).filter(isSet).map(([name, item]) => [name, convert(item, name)]),
    );
  };
  return convert(document);
}

export function parseYaml(path: string, bytes: Uint8Array): unknown {
  const text = decodeText(bytes);
  try {
    return readAsGo(parse(text) ?? {});
  } catch (error) {
    const [, said = messageOf(error), at] = /^(.*?) at line (\d+)/s.exec(messageOf(error)) ?? [];
    // The parser may stumble some lines after the slip, but never before it.
    const { line, cause, hint } = findSlips(text).findLast((it) => it.line <= Number(at)) ??
      { line: at, cause: said, hint: "Fix it, then run: agent-watcher check" };
    throw new UsageError(`${path}${line ? `:${line}` : ""}: not valid YAML: ${cause}`, hint);
  }
}
