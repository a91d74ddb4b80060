// https://www.standardwebhooks.com
import { signatureOf } from "../../senders/standard_webhooks.ts";
import type { Destination } from "../destination.ts";
import { post } from "../http.ts";
import type { ReadySink } from "../sink.ts";

export default function webhook({ url, secret }: ReadySink): Destination {
  return {
    async send({ entries: [{ ping }] }): Promise<void> {
      const body = JSON.stringify(ping);
      // Of this try, and not of the ping: a receiver refuses a time that is five minutes old.
      const timestamp = String(Math.floor(Date.now() / 1000));
      const headers = {
        "webhook-id": ping.id,
        "webhook-timestamp": timestamp,
        ...secret && { "webhook-signature": signatureOf(secret, ping.id, timestamp, body) },
      };
      await post(url!, body, { headers });
    },
  };
}
