import { assertEquals, assertMatch, assertStringIncludes } from "@std/assert";
import { ClaudeSession } from "../support/claude_session.ts";
import { Home } from "../support/home.ts";
import { line } from "../support/inbox.ts";
import { waitFor } from "../support/wait.ts";

const payloads = (pings) => pings.map(({ payload }) => payload);

Deno.test("send replaces, withdraw closes, and inbox and show say which", async () => {
  await using home = new Home();
  home.configure();
  const first = await home.json(["send", "foreman", "down", "--subject", "db", "--expires", "2h"]);
  await home.json(["send", "foreman", "still down", "--subject", "db"]);
  assertEquals((await home.json(["withdraw", "foreman", "db"])).closed, 1);
  const all = await home.json(["inbox", "--all"]);
  assertEquals(all.map(({ state, via }) => `${state} ${via}`), [
    "handled replaced",
    "handled withdrawn",
  ]);
  assertMatch(
    (await home.run(["inbox", "--all"])).stdout,
    /SUBJECT +EXPIRES.*\n.*\(replaced\) +db +2/,
  );
  assertMatch(
    (await home.run(["show", first.id])).stdout,
    /subject +db\nexpires .*\n.*\(replaced\)/,
  );
  const { code, stderr } = await home.run(["send", "foreman", "x", "--expires", "soon"]);
  assertEquals([code, home.pings("foreman").length], [2, 2]);
  assertStringIncludes(stderr, "expires must be a time");
  assertMatch((await home.run(["withdraw", "formean", "db"])).stderr, /no inbox.*"foreman"/);
  assertEquals(home.has("pings/formean.receipts"), false);
});

Deno.test("whoever waits hears that the question was replaced, withdrawn or expired", async () => {
  await using home = new Home();
  home.configure();
  const ask = (...more: string[]) => home.start(["send", "bob", "go?", "--wait", "600", ...more]);
  const first = ask("--subject", "go");
  await waitFor("the first", () => home.pings("bob").length === 1);
  const second = ask("--subject", "go");
  const third = ask("--expires", "1s");
  assertEquals(await first.exited, 1);
  await home.json(["withdraw", "bob", "go"]);
  assertEquals([await second.exited, await third.exited], [1, 1]);
  assertStringIncludes(first.stderr, "was replaced before bob answered");
  assertStringIncludes(second.stderr, "was withdrawn before bob answered");
  assertStringIncludes(third.stderr, "expired before bob answered");
});

Deno.test("handled closes in bulk what inbox lists with the same options", async () => {
  await using home = new Home();
  home.configure();
  const old = "2020-01-01T00:00:00Z";
  home.write(
    "pings/foreman.inbox",
    line("Disk full", { source: "webhook:/disk", ts: old }) +
      Array.from({ length: 600 }, () => line("flap", { source: "webhook:/up" })).join("") +
      line("disk 2", { source: "webhook:/disk2" }) + line("a") + line("b") +
      line("may I?", { type: "NEEDS-RESPONSE", source: "guard:claude:s1" }),
  );
  assertEquals(payloads(await home.json(["inbox", "--match", "DISK"])), ["Disk full", "disk 2"]);
  assertEquals(payloads(await home.json(["inbox", "--source", "webhook:/disk"])), ["Disk full"]);
  assertEquals(payloads(await home.json(["handled", "--all", "--older-than", "1d"])), [
    "Disk full",
  ]);
  assertEquals(
    (await home.run(["handled", "--all", "--source", "webhook"])).stdout,
    "601 pings handled\n",
  );

  const [a, b] = home.pings("foreman").slice(-3);
  const slips = [[a.id, "nope"], ["--all", "--match", ""], ["--match", "a"], [
    "--all",
    "--older-than",
    "5",
  ]];
  const codes = await Promise.all(
    slips.map(async (it) => (await home.run(["handled", ...it])).code),
  );
  assertEquals(codes, [1, 2, 2, 2]);
  assertEquals((await home.json(["handled", a.id, b.id])).map((it) => it.changed), [true, true]);
  assertStringIncludes((await home.run(["handled", "--all"])).stderr, "Left open: 1 approval");
  assertEquals(payloads(await home.json(["inbox"])), ["may I?"]);
});

Deno.test("a timeline does not say that its session handled a ping which was withdrawn", async () => {
  await using home = new Home();
  home.configure();
  await home.json(["send", "foreman", "down", "--subject", "db"]);
  await new ClaudeSession(home, "s-1", { as: "foreman" }).hook("UserPromptSubmit", {
    prompt: "hi",
  });
  await home.json(["withdraw", "foreman", "db"]);
  const steps = await home.json(["timeline", "s-1"]);
  assertEquals(steps.flatMap(({ ping }) => ping?.state ?? []), ["shown"]);
});
