import { join } from "../../support/paths.ts";
import { pathStamp } from "../../support/files.ts";
import { type FileKind, type InboxFile, listInboxFiles } from "../inbox/inbox_files.ts";
import { faultOf } from "./faults.ts";
import type { Member } from "./member.ts";
import type { LineName } from "./traffic.ts";

const PAGE_SIZE = 5000;

/** How far an inbox's pings, or its receipts, were read. */
interface Place {
  generation: number;
  position: number;
  /** For pings: the claim that they were gathered for. */
  claim?: string;
}

interface ReceiptPage {
  inbox: string;
  lines: LineName[];
  place: Place;
}

/** Finds the lines that other hosts must get, and has them wait. It needs no link. */
export class Gatherer {
  #stamps = new Map<string, string>();

  constructor(private readonly member: Member) {}

  /** False where there is more. */
  step(): boolean {
    // A reply is written before its receipt. Read in this order, it also leaves before it.
    const pages: ReceiptPage[] = [];
    const { traffic, fleet, roster } = this.member;
    this.#forEachChanged("receipts", () => "", (inbox) => {
      if (!traffic.hasLinesOf(inbox)) return true;
      pages.push(this.#readReceipts(inbox));
      return pages.at(-1)!.lines.length < PAGE_SIZE;
    });
    const claimOf = (inbox: string): string => {
      const [first] = fleet.inboxes.includes(inbox) ? [] : roster.claims().get(inbox) ?? [];
      return first ? `${first.since} ${first.host}` : "";
    };
    this.#forEachChanged("inbox", claimOf, (inbox) => {
      while (!this.#gatherPings(inbox, claimOf(inbox)));
      return true;
    });
    for (const { inbox, lines, place } of pages.filter(({ lines }) => lines.length > 0)) {
      this.#stamps.delete(`receipts ${inbox}`);
      traffic.together(() => {
        traffic.addReceipts(lines);
        traffic.setNote(`receipts ${inbox}`, place);
      });
    }
    return pages.every(({ lines }) => lines.length < PAGE_SIZE);
  }

  /** One inbox that cannot be read must not hold up the others. `read` says whether it is done. */
  #forEachChanged(
    kind: FileKind,
    alsoBy: (inbox: string) => string,
    read: (inbox: string) => boolean,
  ): void {
    const { folders: { inboxDir }, board } = this.member;
    const files = listInboxFiles(inboxDir).filter((file) => file.kind === kind);
    const stampOf = ({ name }: InboxFile): string => pathStamp(join(inboxDir, name));
    for (const [inbox, own] of Map.groupBy(files, ({ recipient }) => recipient)) {
      const part = `${kind} ${inbox}`;
      const stamp = [alsoBy(inbox), ...own.map(stampOf)].join();
      if (this.#stamps.get(part) === stamp) continue;
      try {
        if (read(inbox)) this.#stamps.set(part, stamp);
        board.clearFault(part);
      } catch (error) {
        board.noteFault(part, { ...faultOf(error), fix: "Check that file and the disk." });
      }
    }
  }

  #readReceipts(inbox: string): ReceiptPage {
    const mailbox = this.member.mailboxes.get(inbox);
    const known = this.member.traffic.note<Place>(`receipts ${inbox}`);
    const generation = mailbox.generation();
    const after = known?.generation === generation ? known.position : 0;
    const page = mailbox.receiptOutlines(after, PAGE_SIZE);
    const lines = page.map(({ key, state }) => ({ inbox, key, state }));
    return { inbox, lines, place: { generation, position: page.at(-1)?.position ?? after } };
  }

  /** Only open pings travel: what was settled here before the inbox had a host is history. */
  #gatherPings(inbox: string, claim: string): boolean {
    const { traffic, mailboxes } = this.member;
    const known = traffic.note<Place>(`pings ${inbox}`);
    const host = claim.slice(claim.indexOf(" ") + 1);
    if ((known?.claim ?? "") !== claim) {
      traffic.together(() => {
        if (!known?.claim?.endsWith(` ${host}`)) traffic.dropWaitingPings(inbox);
        traffic.sendAgain(inbox, host);
        traffic.setNote(`pings ${inbox}`, { generation: 0, position: 0, claim });
      });
      return false;
    }
    if (claim === "") return true;
    const mailbox = mailboxes.get(inbox);
    const generation = mailbox.generation();
    const after = known?.generation === generation ? known.position : 0;
    const page = mailbox.outlines({ only: "open", order: "arrival", after, limit: PAGE_SIZE });
    if (mailbox.generation() !== generation) return false;
    if (page.length === 0) return true;
    traffic.together(() => {
      traffic.add(host, page.map(({ key }) => ({ inbox, key, state: 0 })), "waiting");
      traffic.setNote(`pings ${inbox}`, { generation, position: page.at(-1)!.position, claim });
    });
    return page.length < PAGE_SIZE;
  }
}
