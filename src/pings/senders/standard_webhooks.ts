// https://www.standardwebhooks.com. Svix sends the same under its own header names.
import { Buffer } from "node:buffer";
import type { RawRequest, Sender } from "./sender.ts";
import {
  headerBytes,
  hmac,
  isAnySignature,
  mismatch,
  missing,
  timeProblem,
} from "./shared/proof.ts";
import { dottedName, Field, gist, summary } from "./shared/wording.ts";

const TYPE_KEYS = ["type", "event_type", "eventType", "event"];

function prefixOf({ header }: Pick<RawRequest, "header">): string {
  return header("webhook-id") === null && header("svix-id") !== null ? "svix" : "webhook";
}

function encodedKey(secret: string): string {
  return secret.replace(/^whsec_/, "");
}

function secretProblem(secret: string): string | undefined {
  if (/^[\w+/-]{2,}={0,2}$/.test(encodedKey(secret))) return undefined;
  return "it must be whsec_ and then base64, as the sender shows it";
}

/** One entry of `webhook-signature`. */
export function signatureOf(
  secret: string,
  id: string,
  timestamp: string,
  body: string | Uint8Array,
): string {
  const key = Buffer.from(encodedKey(secret), "base64");
  return `v1,${hmac(key, [headerBytes(`${id}.${timestamp}.`), body], "base64")}`;
}

export const standardWebhooks: Sender = {
  proofProblem(request, secret, now) {
    const names = ["signature", "id", "timestamp"].map((it) => `${prefixOf(request)}-${it}`);
    const absent = names.find((name) => !request.header(name));
    if (absent) return missing(absent);
    // Such a secret could decode to an empty key, with which anyone can sign.
    if (secretProblem(secret)) return mismatch(names[0]);
    const [signatures, id, timestamp] = names.map((name) => request.header(name)!);
    const expected = signatureOf(secret, id, timestamp, request.bytes);
    const isSigned = isAnySignature(signatures.split(" "), expected);
    return isSigned ? timeProblem(timestamp, now) : mismatch(names[0]);
  },
  secretProblem,
  eventName: ({ body }) => dottedName(new Field(body).text(...TYPE_KEYS)),
  deliveryId: (request) => request.header(`${prefixOf(request)}-id`) ?? undefined,
  summarize(request, event) {
    const body = new Field(request.body);
    const data = body.at("data", "payload");
    const detail = gist(data, ["type", "object"]) || gist(body, [...TYPE_KEYS, "timestamp"]);
    return summary(`Event ${event}`, detail, data.link("html_url", "url") || body.link("url"));
  },
};
