import { assertEquals } from "@std/assert";
import {
  pingPagesAfter,
  pingsAfter,
  readPings,
  receiptsAfter,
} from "../../../src/pings/inbox/follow.ts";
import { line, TestInbox } from "../../support/inbox.ts";

const payloads = ({ mailbox }, { items }) =>
  [...readPings(mailbox, items)].flat().map(({ ping }) => ping.payload);

Deno.test("a follower reads on from its bookmark, and starts over after a rewrite", () => {
  using inbox = new TestInbox();
  const empty = pingsAfter(inbox.mailbox, undefined, { limit: 2 });
  assertEquals([empty.items, empty.hasMore], [[], false]);

  inbox.append(line("a") + line("b") + line("c"));
  const pages = [...pingPagesAfter(inbox.mailbox, empty.end, { limit: 2 })];
  assertEquals(pages.map((page) => payloads(inbox, page)), [["a", "b"], ["c"]]);
  assertEquals([...pingPagesAfter(inbox.mailbox, pages[1].end, { limit: 2 })], []);

  Deno.writeTextFileSync(inbox.path, line("rewritten"));
  const page = pingsAfter(inbox.mailbox, pages[1].end, { limit: 2 });
  assertEquals([page.start.position, payloads(inbox, page)], [0, ["rewritten"]]);
});

Deno.test("receipts are followed apart from pings, and closed pings can be left out", async () => {
  using inbox = new TestInbox();
  inbox.append(line("a") + line("b"));
  const [a, b] = inbox.mailbox.list({ order: "arrival" });
  await inbox.mailbox.record([a], "handled");
  const open = pingsAfter(inbox.mailbox, undefined, { only: "open", limit: 9 });
  assertEquals(payloads(inbox, open), ["b"]);

  const first = receiptsAfter(inbox.mailbox, undefined, { limit: 9 });
  await inbox.mailbox.record([b], "handled");
  const second = receiptsAfter(inbox.mailbox, first.end, { limit: 9 });
  assertEquals([first, second].map(({ items }) => items.map(({ key }) => key)), [[a.key], [b.key]]);
});
