import { BoundedFolder } from "../../support/bounded_folder.ts";
import { messageOf } from "../../support/errors.ts";
import { log } from "../../support/log.ts";
import { replyTo } from "../inbox/answer.ts";
import { type FileKind, pathOf } from "../inbox/inbox_files.ts";
import { sendPing } from "../inbox/inbox_writer.ts";
import { toJsonLine } from "../inbox/json_line.ts";
import { LineAppender } from "../inbox/line_appender.ts";
import { isWithdrawalKey, type Receipt, STATES } from "../inbox/receipt.ts";
import { type Item, linesOf, nameOf, readItem } from "./batch.ts";
import type { Member } from "./member.ts";
import { type LineName, refusedFolder } from "./traffic.ts";

const REFUSED_BOUNDS = { files: 1000, bytes: 256 * 1024 * 1024, ageMs: 30 * 86_400_000 };
const MAX_ITEMS = 1000;

type Named = { item: Item; name: LineName };

/** Runs `write` unless that inbox has to wait, and says whether the lines are on disk. */
export type TryInbox = (inbox: string, write: () => Promise<void>) => Promise<boolean>;

/** Puts what another host sent into the files here, once each. */
export class Unpacker {
  #appenders = new Map<string, LineAppender>();
  #refused: BoundedFolder;

  constructor(private readonly member: Member) {
    this.#refused = new BoundedFolder(refusedFolder(member.folders), REFUSED_BOUNDS);
  }

  /** True once all of it is on disk. A batch with a bad line is then kept whole, besides. */
  async unpack(host: string, batch: Uint8Array, tryInbox: TryInbox): Promise<boolean> {
    const good = new Map<string, Named>();
    let [problem, count] = ["", 0];
    for (const line of linesOf(batch)) {
      if (++count > MAX_ITEMS) {
        problem = `it has more than ${MAX_ITEMS} lines`;
        break;
      }
      try {
        const item = readItem(line);
        const name = nameOf(item);
        if ("ping" in item && !this.member.fleet.inboxes.includes(item.inbox)) {
          throw new Error(`the inbox ${item.inbox} does not live here`);
        }
        good.set(JSON.stringify(name), { item, name });
      } catch (error) {
        problem ||= `line ${count}: ${messageOf(error)}`;
      }
    }
    let isWhole = true;
    for (const kind of ["inbox", "receipts"] as const) {
      const own = good.values().filter(({ name }) => (name.state === 0) === (kind === "inbox"));
      for (const [inbox, lines] of Map.groupBy(own, ({ name }) => name.inbox)) {
        const write = (): Promise<void> =>
          this.#write(host, inbox, kind, kind === "inbox" ? lines : this.#ofOwn(host, lines));
        if (!await tryInbox(inbox, write)) isWhole = false;
      }
    }
    if (problem && isWhole) await this.refuse(host, batch, problem);
    return isWhole;
  }

  async refuse(host: string, batch: Uint8Array, problem: string): Promise<void> {
    const kept = await this.#refused.save(`${Date.now()}-${crypto.randomUUID()}.jsonl`, batch)
      .catch((error) => `nowhere: ${messageOf(error)}`);
    log.error("refused what a host sent", { host, problem, kept });
  }

  /** A host has a say only in the pings that it sent or was sent, and in the subjects that live here. */
  #ofOwn(host: string, receipts: Named[]): Named[] {
    const pings = receipts.map(({ name }) => ({ ...name, state: 0 }));
    const ways = this.member.traffic.waysOf(host, pings);
    return receipts.filter(({ name: { inbox, key } }, i) =>
      ways[i] !== null || isWithdrawalKey(key) && this.member.fleet.inboxes.includes(inbox)
    );
  }

  async #write(host: string, inbox: string, kind: FileKind, lines: Named[]): Promise<void> {
    if (lines.length === 0) return;
    const { traffic, folders } = this.member;
    const path = pathOf(folders.inboxDir, inbox, kind);
    const appender = this.#appenders.get(path) ?? new LineAppender(path);
    const names = lines.map(({ name }) => name);
    const ways = traffic.waysOf(host, names);
    // An empty append settles the last line of a write that was cut short, one way or the other.
    if (ways.includes("arriving")) await appender.append("");
    // Noted first, so that the way back is known by the time that a session answers.
    traffic.add(host, names, "arriving");
    const present = this.#present(inbox, kind, names);
    const fresh = lines.filter(({ name: { key, state } }, i) =>
      ways[i] !== "arrived" && !present.has(`${key} ${state}`)
    ).map(({ item }) => item);
    for (const item of fresh) if ("receipt" in item) await this.#replyHere(inbox, item.receipt);
    const records = fresh.map((item) => toJsonLine("ping" in item ? item.ping : item.receipt));
    if (records.length > 0) await appender.append(records.join(""));
    this.#appenders.set(path, appender);
    traffic.mark(host, names, "arrived");
  }

  #present(inbox: string, kind: FileKind, names: LineName[]): Set<string> {
    const mailbox = this.member.mailboxes.get(inbox);
    const keys = names.map(({ key }) => key);
    return new Set(
      kind === "inbox"
        ? mailbox.outlines({ only: "all", order: "arrival", keys }).map(({ key }) => `${key} 0`)
        : mailbox.receiptsAmong(keys).map(({ key, state }) => `${key} ${STATES.indexOf(state)}`),
    );
  }

  /** The reply to an asker whom no host has announced cannot travel, so it is made again here. */
  async #replyHere(inbox: string, { key, state, answer }: Receipt): Promise<void> {
    const { mailboxes, roster, fleet, folders } = this.member;
    if (state === "shown" || state === "handled" || fleet.inboxes.includes(inbox)) return;
    const [entry] = mailboxes.get(inbox).list({ only: "all", order: "arrival", keys: [key] });
    if (!entry || roster.claims().has(entry.ping.from)) return;
    const reply = replyTo(entry.ping, inbox, { state, answer: answer ?? "" });
    if (reply) await sendPing(folders.inboxDir, reply);
  }
}
