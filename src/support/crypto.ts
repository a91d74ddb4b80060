import type * as crypto from "node:crypto";

let loaded: typeof crypto | undefined;

/** `node:crypto`, at its first use: it takes 3 MB, and a route with no signature never needs it. */
export function nodeCrypto(): typeof crypto {
  return loaded ??= process.getBuiltinModule("node:crypto");
}

/**
 * Compares in a time that depends only on the length of `given`. Node's `timingSafeEqual` needs
 * two buffers of one length, whose making shows in the rate of signed webhooks.
 */
export function isSameSecret(given: string, expected: string): boolean {
  let difference = given.length ^ expected.length;
  for (let at = 0; at < given.length; at++) {
    difference |= given.charCodeAt(at) ^ expected.charCodeAt(at % expected.length);
  }
  return difference === 0;
}
