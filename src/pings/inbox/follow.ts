// Following an inbox: reading on from where a follower stopped last time.
//
// A follower stores its `Bookmark` wherever it keeps its own records, so that both change in one
// transaction. A bookmark only saves time. When the inbox is rewritten, rotated or forked by
// Syncthing, reading starts over, so a follower must also know by their keys the pings it has done.
import type { Entry, Mailbox, Outline } from "./mailbox.ts";

/** One line may hold megabytes, so only a few are read at once. */
const LINES_PER_READ = 16;

/** Everything up to `position` has been read. It holds for one generation of the inbox's index. */
export interface Bookmark {
  generation: number;
  position: number;
}

interface Page<Item> {
  /** In the order of arrival. */
  items: Item[];
  /** Where the page starts: at the given bookmark, or at the top if that no longer holds. */
  start: Bookmark;
  /** The bookmark to store once all of `items` are dealt with. */
  end: Bookmark;
  /** The page is full, so more may follow. */
  hasMore: boolean;
}

interface PageOptions {
  limit: number;
  /** @default "all" */
  only?: "all" | "open";
}

type ReceiptOutline = ReturnType<Mailbox["receiptOutlines"]>[number];

function pageAfter<Item extends { position: number }>(
  mailbox: Mailbox,
  bookmark: Bookmark | undefined,
  limit: number,
  read: (after: number) => Item[],
): Page<Item> {
  while (true) {
    const generation = mailbox.generation();
    const position = bookmark?.generation === generation ? bookmark.position : 0;
    const items = read(position);
    // If the index was rebuilt during the read, `position` meant some other line.
    if (mailbox.generation() !== generation) continue;
    return {
      items,
      start: { generation, position },
      end: { generation, position: items.at(-1)?.position ?? position },
      hasMore: items.length >= limit,
    };
  }
}

/** The next pings after a bookmark, or the first ones if there is none. Their lines are not read. */
export function pingsAfter(
  mailbox: Mailbox,
  bookmark: Bookmark | undefined,
  { limit, only = "all" }: PageOptions,
): Page<Outline> {
  const read = (after: number): Outline[] =>
    mailbox.outlines({ only, order: "arrival", after, limit });
  return pageAfter(mailbox, bookmark, limit, read);
}

/** The same for the inbox's receipts, which need a bookmark of their own. */
export function receiptsAfter(
  mailbox: Mailbox,
  bookmark: Bookmark | undefined,
  { limit }: Pick<PageOptions, "limit">,
): Page<ReceiptOutline> {
  return pageAfter(mailbox, bookmark, limit, (after) => mailbox.receiptOutlines(after, limit));
}

/** Every ping after a bookmark, a page at a time. No page is empty, and each is read on demand. */
export function* pingPagesAfter(
  mailbox: Mailbox,
  bookmark: Bookmark | undefined,
  options: PageOptions,
): Generator<Page<Outline>> {
  while (true) {
    const page = pingsAfter(mailbox, bookmark, options);
    if (page.items.length > 0) yield page;
    if (!page.hasMore) return;
    bookmark = page.end;
  }
}

/** Reads the lines of these pings, a few at a time. One that has left the inbox is left out. */
export function* readPings(mailbox: Mailbox, pings: { key: string }[]): Generator<Entry[]> {
  for (let at = 0; at < pings.length; at += LINES_PER_READ) {
    const keys = pings.slice(at, at + LINES_PER_READ).map(({ key }) => key);
    yield mailbox.list({ only: "all", order: "arrival", keys });
  }
}

const PAGE_SIZE = 500;

/** A whole listing in the order of arrival, a page at a time, so that memory stays flat. */
export function* pagesOf(mailbox: Mailbox, only: "all" | "open", after = 0): Generator<Entry[]> {
  while (true) {
    const page = mailbox.list({ only, after, order: "arrival", limit: PAGE_SIZE });
    if (page.length > 0) yield page;
    if (page.length < PAGE_SIZE) return;
    after = page.at(-1)!.position;
  }
}

/**
 * What `only` selects now, and from then on each ping as it lands, whatever becomes of it. It uses
 * no `Bookmark`: that starts over whenever the index is rebuilt, even if no file was rewritten, and
 * this follower does not know the keys of the settled pings that it would then have to skip.
 */
export async function* followMailbox(
  mailbox: Mailbox,
  only: "all" | "open",
  signal: AbortSignal,
): AsyncGenerator<Entry[]> {
  const latest = (): Entry | undefined =>
    mailbox.list({ only: "all", order: "latest", limit: 1 })[0];
  let last = latest();
  const seen = new Set<string>();
  const unseen = (page: Entry[]): Entry[] =>
    page.filter(({ key }) => !seen.has(key) && seen.add(key));

  for (const page of pagesOf(mailbox, only)) yield unseen(page);
  for await (const _ of mailbox.changes(signal)) {
    // Positions start over when a file is rewritten; what is open and unseen is then new.
    const [anchor] = mailbox.list({
      only: "all",
      after: (last?.position ?? 1) - 1,
      order: "arrival",
      limit: 1,
    });
    const isRewritten = last !== undefined && anchor?.key !== last.key;
    const after = isRewritten ? 0 : last?.position;
    last = latest();
    for (const page of pagesOf(mailbox, isRewritten ? only : "all", after)) {
      const fresh = unseen(page);
      if (fresh.length > 0) yield fresh;
    }
  }
}
