import type { Entry, Mailbox } from "../../pings/inbox/mailbox.ts";
import { Addressees } from "./addressees.ts";
import { callingSession } from "../sessions/calling_session.ts";
import { serverAsSession } from "./channel_reader.ts";
import type { ServerPlace } from "../sessions/sessions.ts";
import type { DeliverySettings } from "./settings.ts";
import { Share } from "./share.ts";

export interface OwnPings {
  page: Entry[];
  total: number;
  /** How many more are open, and are for other sessions or wait for one. */
  others: number;
}

/** The open pings for the session of a server, urgent first: its share, and those that it has. */
export async function ownPings(
  settings: DeliverySettings,
  mailbox: Mailbox,
  server: ServerPlace,
  { offset, limit }: { offset: number; limit: number },
): Promise<OwnPings> {
  const known = callingSession(settings, mailbox.name, server);
  const asker = { ...known ?? serverAsSession(mailbox.name, server), isWatchOnly: false };
  using addressees = new Addressees(settings, mailbox.name, asker);
  const share = await Share.of(mailbox, addressees, asker);
  const { kept = [], offered = [] } =
    addressees.readers.all.find(({ session }) => session === asker.session) ?? {};
  const shown = mailbox.outlines({ session: asker.session }).map(({ key }) => key);
  const has = new Set([...shown, ...kept, ...offered]);
  const open = mailbox.outlines({ order: "urgent" });
  const keys = open.filter(({ key, about }) => has.has(key) || share.includes(about))
    .map(({ key }) => key);
  const page = mailbox.list({ keys: keys.slice(offset, offset + limit), order: "urgent" });
  return { page, total: keys.length, others: open.length - keys.length };
}
