import { decodeText } from "../../../../support/decode_text.ts";
import { Refusal } from "../../../../support/http/refusal.ts";
import {
  type Fields,
  fieldsOf,
  isFields,
  listOf,
  stringOf,
} from "../../../../support/json_values.ts";
import { checkJsonSize, MAX_ITEMS, MAX_VALUES, tooMany } from "../../listener/limits.ts";
import { type Signal, SIGNALS } from "../signals.ts";
import { decode, TooManyFields } from "./protobuf.ts";
import { attributesOf } from "./values.ts";

/** The spans, log records or metrics of one resource. */
export interface ResourceItems {
  resource: Fields;
  items: Fields[];
  /** The same, by the library that made them. */
  scopes: { name?: string; items: Fields[] }[];
}

function decoded(signal: Signal, bytes: Uint8Array, isJson: boolean): unknown {
  if (bytes.length === 0) return {};
  if (isJson) checkJsonSize(bytes);
  try {
    return isJson ? JSON.parse(decodeText(bytes)) : decode(SIGNALS[signal].name, bytes, MAX_VALUES);
  } catch (error) {
    if (error instanceof TooManyFields) throw tooMany(MAX_VALUES, "values");
    throw new Refusal(400, `the body is not valid ${isJson ? "JSON" : `protobuf for ${signal}`}`);
  }
}

function listAt(message: Fields, key: string): Fields[] {
  const list = message[key] ?? [];
  if (Array.isArray(list) && list.every(isFields)) return list;
  throw new Refusal(400, `"${key}" must be a list of objects`);
}

/** Throws a `Refusal` for a body that is no export request. */
export function readRequest(signal: Signal, bytes: Uint8Array, isJson: boolean): ResourceItems[] {
  const { name, items } = SIGNALS[signal];
  const request = decoded(signal, bytes, isJson);
  if (!isFields(request)) throw new Refusal(400, "the body must be a JSON object");
  // Unknown keys are to be ignored, but these are a mistake that would otherwise go unseen.
  for (const [other, { name }] of Object.entries(SIGNALS)) {
    if (other === signal || listOf(request[`resource${name}`]).length === 0) continue;
    throw new Refusal(400, `the body holds ${other}, which go to /v1/${other}`);
  }
  const resources = listAt(request, `resource${name}`).map((group) => {
    const scopes = listAt(group, `scope${name}`).map((it) => ({
      name: stringOf(fieldsOf(it.scope).name),
      items: listAt(it, items),
    }));
    const resource = attributesOf(fieldsOf(group.resource).attributes);
    return { resource, scopes, items: scopes.flatMap((it) => it.items) };
  });
  const count = resources.reduce((sum, { items }) => sum + Math.max(1, items.length), 0);
  if (count > MAX_ITEMS) throw tooMany(MAX_ITEMS, items);
  return resources;
}
