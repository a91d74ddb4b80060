import { assert, assertEquals, assertMatch, assertRejects, assertThrows } from "@std/assert";
import { globSync } from "node:fs";
import { PAGE, withStoresTable } from "../../scripts/stores_table.ts";
import { MIGRATIONS } from "../../src/activity/journal/migrations.ts";
import { columnOf, isDamaged, openDatabase } from "../../src/support/store/database.ts";
import { isLocked, takeLock } from "../../src/support/store/lock.ts";
import { STORES } from "../../src/support/store/stores.ts";
import { Home } from "./home.ts";
import { MIGRATIONS as CHECKPOINT_MIGRATIONS } from "../../src/activity/checkpoints/store/store.ts";

const SOURCE = new URL("../../src/", import.meta.url).pathname;

Deno.test("the manual's table of stores is current", () => {
  const page = Deno.readTextFileSync(PAGE);
  assertEquals(page, withStoresTable(page), "Run: scripts/deno task stores");
});

Deno.test("all that the source keeps in state_dir is in the table of stores", () => {
  const declared = Object.values(STORES).map(({ path }) => path.replace(/\/$/, ""));
  const named = globSync(`${SOURCE}**/*.ts`).flatMap((path) =>
    [
      ...Deno.readTextFileSync(path).matchAll(
        /stateDir\}\/([\w.-]+)|join\([\w.#]*stateDir, "([\w.-]+)/g,
      ),
    ]
      .map((match) => match[1] ?? match[2])
  );
  assert(named.includes("hook-spool"));
  assertEquals(named.filter((name) => !declared.includes(name)), []);
});

Deno.test("the versions that the hook's code repeats are the table's", () => {
  const repeated = {
    receipts: "pings/inbox/receipt.ts",
    index: "pings/inbox/inbox_index.ts",
    delivery: "support/store/state_file.ts",
    launch: "control/launch/run_history.ts",
    hookSpool: "activity/journal/spool.ts",
    hookRaw: "activity/journal/raw_spool.ts",
    hookShortcut: "control/hook/shortcut.ts",
    quota: "activity/journal/note_quota.ts",
  };
  for (const [name, file] of Object.entries(repeated)) {
    const { version } = STORES[name as keyof typeof repeated];
    assertMatch(Deno.readTextFileSync(SOURCE + file), new RegExp(`VERSION = ${version};`), file);
  }
  assertEquals(MIGRATIONS.length, STORES.journal.version);
  assertEquals(CHECKPOINT_MIGRATIONS.length, STORES.checkpoints.version);
});

Deno.test("a database is migrated whole or not at all, and a newer or damaged one is left alone", async () => {
  await using home = new Home();
  const path = home.path("a/b.db");
  const explain = { what: "the test's store", hint: "Delete it." };
  const open = (...migrations: string[]) =>
    openDatabase(path, { busyTimeoutMs: 0, migrations, explain });
  const [first, second] = ["CREATE TABLE t (n)", "INSERT INTO t VALUES (2)"];
  open(first).close();
  assertEquals(Deno.statSync(path).mode! & 0o777, 0o600);
  assertThrows(() => open(first, second, "NONSENSE"), Error, "cannot open the test's store");
  {
    using db = open(first, second);
    assertEquals(columnOf(db, "SELECT n FROM t"), [2]);
  }
  assertThrows(() => open(first), Error, "has schema 2");
  const junk = "not a database".repeat(100);
  Deno.writeTextFileSync(path, junk);
  assert(isDamaged(assertThrows(() => open(first), Error, path)));
  assertEquals(Deno.readTextFileSync(path), junk);
});

Deno.test("a wait for a lock ends with the lock, its time-out or its signal", async () => {
  await using home = new Home();
  const path = home.path("lock");
  const held = await takeLock(path);
  await assertRejects(() => takeLock(path, { timeoutMs: 0 }), Error, `kept ${path} locked`);
  const stop = new AbortController();
  const stopped = takeLock(path, { timeoutMs: Infinity, signal: stop.signal });
  stop.abort();
  assertEquals([await stopped, isLocked(path)], [undefined, true]);
  const next = takeLock(path);
  held[Symbol.dispose]();
  (await next)[Symbol.dispose]();
  assertEquals(isLocked(path), false);
});
