import { assert, assertEquals, assertRejects } from "@std/assert";
import * as fc from "fast-check";
import { InboxWriter } from "../../../src/pings/inbox/inbox_writer.ts";
import { DeliveredKeys, OnceWriter } from "../../../src/pings/inbox/once_writer.ts";
import { pingRequest, TestInbox } from "../../support/inbox.ts";

function onceWriter({ folders }, writer = new InboxWriter(folders.inboxDir)) {
  return new OnceWriter(writer, folders.stateDir);
}

Deno.test("keys give one ping each, in any bursts and across any restarts", async () => {
  const runs = fc.array(fc.array(fc.constantFrom(..."abcdef")), { minLength: 1, maxLength: 4 });
  const property = fc.asyncProperty(runs, async (runs) => {
    using inbox = new TestInbox();
    for (const keys of runs) {
      const once = onceWriter(inbox);
      await Promise.all(keys.map((key) => once.append(pingRequest(key), key)));
      await once.close();
    }
    assertEquals(inbox.payloads(), [...new Set(runs.flat())]);
  });
  await fc.assert(property, { seed: 4, numRuns: 25 });
});

Deno.test("a delivery that failed is not remembered", async () => {
  using inbox = new TestInbox();
  const once = onceWriter(inbox);
  Deno.mkdirSync(inbox.path);
  await assertRejects(() => once.append(pingRequest("one"), "key"));
  Deno.removeSync(inbox.path);
  await once.append(pingRequest("one"), "key");
  await once.close();
  assertEquals(inbox.payloads(), ["one"]);
});

for (const [moment, isWritten] of [["before", false], ["after", true]]) {
  Deno.test(`a crash just ${moment} the inbox is written gives one ping on the retry`, async () => {
    using inbox = new TestInbox();
    const crashed = Promise.withResolvers();
    class Crashing extends InboxWriter {
      override async append(ping) {
        if (isWritten) await super.append(ping);
        crashed.resolve();
        await new Promise(() => {});
      }
    }
    onceWriter(inbox, new Crashing(inbox.folders.inboxDir)).append(pingRequest("first try"), "key");
    await crashed.promise;

    const next = onceWriter(inbox);
    await next.append(pingRequest("retry"), "key");
    await next.close();
    assertEquals(inbox.payloads(), [isWritten ? "first try" : "retry"]);
  });
}

Deno.test("the last 100,000 keys are kept, and the oldest forgotten", async () => {
  using inbox = new TestInbox();
  const delivered = new DeliveredKeys(inbox.folders.stateDir);
  const ping = { ts: "2026-01-02T03:04:05Z", id: "ping-00000000", to: "bob" };
  for (let batch = 0; batch < 130; batch++) {
    const keys = Array.from({ length: 1000 }, (_, i) => `key-${batch * 1000 + i}`);
    await Promise.all(keys.map((key) => delivered.intend(key, ping)));
    for (const key of keys) delivered.settle(key, "done");
  }
  await delivered.flush();
  for (const reader of [delivered, new DeliveredKeys(inbox.folders.stateDir)]) {
    reader.refresh();
    assert(reader.has("key-30000") && reader.has("key-129999"));
    assert(!reader.has("key-0"));
  }
});
