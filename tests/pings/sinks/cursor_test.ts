import { assertEquals, assertThrows } from "@std/assert";
import * as fc from "fast-check";
import { Cursor } from "../../../src/pings/sinks/cursor.ts";
import { line, TestInbox } from "../../support/inbox.ts";

const FOLLOWER = { name: "out", inbox: "bob" };
const STEPS = ["append", "send", "restart", "lose the index", "trim", "fork", "archive"];

Deno.test("each new ping is passed once, whatever is done to the inbox", () => {
  fc.assert(
    fc.property(
      fc.array(fc.constantFrom("append", "append", "send", ...STEPS), {
        minLength: 10,
        maxLength: 30,
      }),
      (steps) => {
        using inbox = new TestInbox();
        inbox.append(line("history"));
        let cursor = new Cursor(inbox.folders, FOLLOWER);
        const [written, sent] = [[], []];
        const append = () => inbox.append(line(written[written.length] = `ping ${written.length}`));
        const send = (limit) => {
          const { outlines, hasMore } = cursor.waiting(limit);
          const entries = cursor.mailbox.list({
            only: "all",
            order: "arrival",
            keys: outlines.map(({ key }) => key),
          });
          sent.push(...entries.map(({ ping }) => ping.payload));
          cursor.pass(entries);
          return hasMore;
        };
        const drain = () => {
          while (send(3));
        };
        const restart = (meanwhile = () => {}) => {
          cursor[Symbol.dispose]();
          meanwhile();
          cursor = new Cursor(inbox.folders, FOLLOWER);
        };
        const actions = {
          append,
          restart,
          "send": () => send(2),
          "lose the index": () =>
            restart(() => Deno.removeSync(`${inbox.folders.stateDir}/index`, { recursive: true })),
          "trim"() {
            drain();
            Deno.writeTextFileSync(inbox.path, inbox.text().replace(/.*\n/, ""));
          },
          // As Syncthing does: our lines go to a copy, and the other host's take their place.
          "fork"() {
            const shared = inbox.text();
            append();
            Deno.renameSync(
              inbox.path,
              inbox.path.replace("bob.", `bob.sync-conflict-20260102-030405-A${written.length}.`),
            );
            inbox.append(shared);
            append();
          },
          "archive"() {
            drain();
            Deno.renameSync(inbox.path, `${inbox.dir}/archive`);
            append();
          },
        };
        for (const step of steps) {
          actions[step]();
          assertEquals(cursor.backlog(), written.length - sent.length);
        }
        drain();
        cursor[Symbol.dispose]();
        // Two hosts' pings have no order between them.
        if (steps.includes("fork")) assertEquals(sent.toSorted(), written.toSorted());
        else assertEquals(sent, written);
      },
    ),
    { seed: 1, numRuns: 15 },
  );
});

Deno.test("a cursor is private, and a damaged one says what to do", () => {
  using inbox = new TestInbox();
  const cursor = new Cursor(inbox.folders, FOLLOWER);
  for (const path of [cursor.path, `${cursor.path}-wal`, `${inbox.folders.stateDir}/sinks`]) {
    assertEquals(Deno.statSync(path).mode! & 0o077, 0);
  }
  cursor[Symbol.dispose]();
  Deno.writeTextFileSync(cursor.path, "not a database ".repeat(100));
  assertThrows(() => new Cursor(inbox.folders, FOLLOWER), Error, "cannot use the cursor");
});
