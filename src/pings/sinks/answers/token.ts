// A button's token is the ping's key and a signature of that key with the button's answer. So
// nothing is stored for each ping, and whoever sees one answer go by cannot make another.
import { isSameSecret } from "../../../support/crypto.ts";
import type { Entry, Mailbox } from "../../inbox/mailbox.ts";
import { type Button, buttonsOf } from "../../questions/choices.ts";
import { hmac } from "../../senders/shared/proof.ts";

const TOKEN = /^([\w.-]{1,64}:[0-9a-f]{16}):[0-9a-f]{32}$/;

export function tokenFor(signingKey: Uint8Array, key: string, { state, answer }: Button): string {
  return `${key}:${hmac(signingKey, [JSON.stringify([key, state, answer])]).slice(0, 32)}`;
}

/** The ping and the button that a token stands for, if we made it. */
export function readToken(
  signingKey: Uint8Array,
  token: string,
  mailbox: Mailbox,
): { entry: Entry; button: Button } | undefined {
  const key = TOKEN.exec(token)?.[1];
  const [entry] = key ? mailbox.list({ only: "all", keys: [key] }) : [];
  const button = entry &&
    buttonsOf(entry.ping).find((it) => isSameSecret(token, tokenFor(signingKey, entry.key, it)));
  return button && { entry, button };
}
