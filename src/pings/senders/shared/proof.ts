// What the senders' proofs have in common. No message here quotes a secret or a header's value.
import { Buffer } from "node:buffer";
import { isSameSecret, nodeCrypto } from "../../../support/crypto.ts";
import type { RawRequest } from "../sender.ts";

/** HMAC-SHA256 of the parts, one after another. */
export function hmac(
  key: string | Uint8Array,
  parts: readonly (string | Uint8Array)[],
  encoding: "hex" | "base64" = "hex",
): string {
  const signer = nodeCrypto().createHmac("sha256", key);
  for (const part of parts) signer.update(part);
  return signer.digest(encoding);
}

const WINDOW_SECONDS = 300;

/** For a token that is sent as it is. A secret is UTF-8, and a header's value arrives as Latin-1. */
export function isToken(header: string, secret: string): boolean {
  return isSameSecret(header, Buffer.from(secret).toString("latin1"));
}

export function isAnySignature(given: readonly string[], expected: string): boolean {
  return given.some((signature) => isSameSecret(signature, expected));
}

/** The bytes that were sent: a header's value arrives as Latin-1. */
export function headerBytes(value: string): Uint8Array {
  return Buffer.from(value, "latin1");
}

export function missing(header: string): string {
  return `the ${header} header is missing; is the secret set at the sender?`;
}

export function mismatch(header: string): string {
  return `the ${header} header does not match the secret`;
}

/** Checks a header that holds `prefix` and then the HMAC of `signed`, in hex. */
export function hexSignatureProblem(
  request: RawRequest,
  secret: string,
  { header, prefix = "", signed = [request.bytes] }: {
    header: string;
    prefix?: string;
    signed?: readonly (string | Uint8Array)[];
  },
): string | undefined {
  const given = request.header(header);
  // With no secret set, Gitea still sends its headers, empty.
  if (!given || given === prefix) return missing(header);
  const isSound = isSameSecret(given.toLowerCase(), prefix + hmac(secret, signed));
  return isSound ? undefined : mismatch(header);
}

/** Refuses a signed time that is far from ours, so a captured request cannot be sent again later. */
export function timeProblem(timestamp: string, nowSeconds: number): string | undefined {
  if (!/^\d{1,15}$/.test(timestamp)) return "the signed time is not in Unix seconds";
  const age = nowSeconds - Number(timestamp);
  if (Math.abs(age) <= WINDOW_SECONDS) return undefined;
  return `the signed time is ${Math.abs(age)} s ${age > 0 ? "old" : "ahead"}, ` +
    `and the limit is ${WINDOW_SECONDS} s; check both clocks`;
}

/** The secret as a bearer token, or as the password of Basic authentication with any user name. */
export function bearerProofProblem(request: RawRequest, secret: string): string | undefined {
  const given = request.header("authorization");
  if (!given) return missing("authorization");
  const [, scheme, credentials] = /^(bearer|basic) +(\S.*)$/is.exec(given) ?? [];
  if (!scheme) return 'the authorization header must start with "Bearer" or "Basic"';
  const token = scheme.toLowerCase() === "basic" ? basicPassword(credentials) : credentials;
  return isToken(token, secret) ? undefined : mismatch("authorization");
}

function basicPassword(credentials: string): string {
  const pair = Buffer.from(credentials, "base64");
  return pair.subarray(pair.indexOf(":") + 1).toString("latin1");
}
