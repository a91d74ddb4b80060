// Each pattern starts at a literal and bounds what it can try again, so the time is linear.

import { maskKnownKeys, maskKubernetesSecrets, maskPrivateKeys } from "./mask/known_keys.ts";
import { maskLogins } from "./mask/logins.ts";
import { maskNamedValues } from "./mask/named_values.ts";
import { maskedValues } from "./mask/repeats.ts";
import { CUT, MASK } from "./mask/values.ts";

// deno-lint-ignore no-control-regex
const COLOUR = /\x1b\[[0-9;]{0,40}m/g;

const KINDS = [maskPrivateKeys, maskKnownKeys, maskKubernetesSecrets, maskLogins, maskNamedValues];

/**
 * Replaces keys, tokens, passwords and private keys. Colour codes go too: they can split one.
 * The values that are worth masking wherever they are repeated are added to `found`.
 */
export function maskSecrets(text: string, found?: Set<string>): string {
  const plain = text.includes("\x1b") ? text.replace(COLOUR, "") : text;
  let masked = KINDS.reduce((masked, mask) => mask(masked), plain);
  if (masked === plain) return plain;
  for (const value of maskedValues(plain, masked)) {
    found?.add(value);
    masked = masked.replaceAll(value, MASK);
  }
  return masked;
}

/** How far past a cut to look, so that a secret across it is still known for one. */
const MARGIN = 500;

/** Masks `text`, and keeps at most `limit` characters of it: its start and its end. */
export function maskAndCap(text: string, limit: number, found?: Set<string>): string {
  const tailLength = Math.floor(limit / 4);
  const headLength = limit - tailLength - CUT.length;
  let head, tail;
  if (text.length <= limit + 2 * MARGIN) {
    head = tail = maskSecrets(text, found);
    if (head.length <= limit) return head.toWellFormed();
  } else {
    head = maskSecrets(text.slice(0, headLength + MARGIN), found);
    head = head.endsWith(MASK) ? head : head.slice(0, -MARGIN);
    tail = maskSecrets(text.slice(-tailLength - MARGIN), found);
    tail = tail.startsWith(MASK) ? tail : tail.slice(MARGIN);
  }
  return (head.slice(0, headLength) + CUT + tail.slice(-tailLength)).toWellFormed();
}
