import { pathStamp } from "../../support/files.ts";
import { join } from "../../support/paths.ts";
import type { Part } from "../../support/supervise.ts";
import { type Bookmark, pingsAfter, receiptsAfter } from "../inbox/follow.ts";
import { type FileKind, type InboxFile, listInboxFiles } from "../inbox/inbox_files.ts";
import { isWithdrawalKey } from "../inbox/receipt.ts";
import { explainFileFault, type Member } from "./member.ts";
import type { LineName } from "./traffic.ts";

const PAGE_SIZE = 5000;
const LONGEST_PAUSE_MS = 4000;

/** How far an inbox's pings, or its receipts, were read. */
interface Place extends Bookmark {
  /** For pings: the claim that they were gathered for. */
  claim?: string;
}

interface ReceiptPage {
  inbox: string;
  lines: LineName[];
  place: Place;
}

function hostOf(claim: string): string {
  return claim.slice(claim.indexOf(" ") + 1);
}

/** Finds the lines that other hosts must get, and has them wait. It needs no link. */
export class Gatherer {
  #stamps = new Map<string, string>();

  constructor(private readonly part: Part, private readonly member: Member) {}

  /** False where there is more. */
  async step(): Promise<boolean> {
    // A reply is written before its receipt. Read in this order, it also leaves before it.
    const pages: ReceiptPage[] = [];
    const { traffic, fleet, roster } = this.member;
    const claimOf = (inbox: string): string => {
      const [first] = fleet.inboxes.includes(inbox) ? [] : roster.claims().get(inbox) ?? [];
      return first ? `${first.since} ${first.host}` : "";
    };
    await this.#forEachChanged("receipts", claimOf, (inbox) => {
      if (!traffic.hasLinesOf(inbox) && claimOf(inbox) === "") return true;
      pages.push(this.#readReceipts(inbox));
      return pages.at(-1)!.lines.length < PAGE_SIZE;
    });
    await this.#forEachChanged("inbox", claimOf, (inbox) => {
      while (!this.#gatherPings(inbox, claimOf(inbox)));
      return true;
    });
    for (const { inbox, lines, place } of pages.filter(({ lines }) => lines.length > 0)) {
      this.#stamps.delete(`receipts ${inbox}`);
      traffic.together(() => {
        traffic.addReceipts(lines);
        // The inbox's own host may have pings of that subject from others.
        const withdrawals = lines.filter(({ key }) => isWithdrawalKey(key));
        const host = withdrawals.length > 0 && hostOf(claimOf(inbox));
        if (host) traffic.add(host, withdrawals, "waiting");
        traffic.setNote(`receipts ${inbox}`, place);
      });
    }
    return pages.every(({ lines }) => lines.length < PAGE_SIZE);
  }

  /** One inbox that cannot be read must not hold up the others. `read` says whether it is done. */
  async #forEachChanged(
    kind: FileKind,
    alsoBy: (inbox: string) => string,
    read: (inbox: string) => boolean,
  ): Promise<void> {
    const { inboxDir } = this.member.folders;
    // A ping that replaces another closes it as a receipt would.
    const files = listInboxFiles(inboxDir).filter((file) => [kind, "inbox"].includes(file.kind));
    const byInbox = Map.groupBy(files, ({ recipient }) => recipient);
    const stampOf = ({ name }: InboxFile): string => pathStamp(join(inboxDir, name));
    for (const [inbox, own] of byInbox) {
      const item = `${kind} ${inbox}`;
      const stamp = [alsoBy(inbox), ...own.map(stampOf)].join();
      if (this.#stamps.get(item) === stamp) continue;
      const options = { item, longestPauseMs: LONGEST_PAUSE_MS, explain: explainFileFault };
      this.#stamps.delete(item);
      if (await this.part.attempt(() => read(inbox), options)) this.#stamps.set(item, stamp);
    }
    this.part.forgetFaults((it) =>
      it.startsWith(`${kind} `) && !byInbox.has(it.slice(kind.length + 1))
    );
  }

  #readReceipts(inbox: string): ReceiptPage {
    const { mailboxes, traffic } = this.member;
    const known = traffic.note<Place>(`receipts ${inbox}`);
    const { items, end } = receiptsAfter(mailboxes.get(inbox), known, { limit: PAGE_SIZE });
    return { inbox, lines: items.map(({ key, state }) => ({ inbox, key, state })), place: end };
  }

  /** Only open pings travel: what was settled here before the inbox had a host is history. */
  #gatherPings(inbox: string, claim: string): boolean {
    const { traffic, mailboxes } = this.member;
    const known = traffic.note<Place>(`pings ${inbox}`);
    const host = hostOf(claim);
    if ((known?.claim ?? "") !== claim) {
      traffic.together(() => {
        if (!known?.claim?.endsWith(` ${host}`)) traffic.dropWaitingPings(inbox);
        traffic.sendAgain(inbox, host);
        traffic.setNote(`pings ${inbox}`, { generation: 0, position: 0, claim });
      });
      return false;
    }
    if (claim === "") return true;
    const page = pingsAfter(mailboxes.get(inbox), known, { only: "open", limit: PAGE_SIZE });
    if (page.items.length === 0) return true;
    traffic.together(() => {
      traffic.add(host, page.items.map(({ key }) => ({ inbox, key, state: 0 })), "waiting");
      traffic.setNote(`pings ${inbox}`, { ...page.end, claim });
    });
    return !page.hasMore;
  }
}
