import { assertEquals } from "@std/assert";
import { globSync } from "node:fs";
import { DatabaseSync } from "node:sqlite";
import { ClaudeSession } from "../../support/claude_session.ts";
import { HookHome } from "../../support/hooks.ts";
import { waitFor } from "../../support/wait.ts";

const ASKING = { type: "NEEDS-RESPONSE" } as const;

function configure(home: HookHome, on: string) {
  home.configureRoutes(
    `"/ci": { recipient: "bob", type: "INFO", payload: "built" }`,
    `agents: { rules: [{ on: "${on}", recipient: "me", type: "INFO", when: () => true }] }`,
  );
}

function openFilesOf(pid: number) {
  return globSync(`/proc/${pid}/fd/*`).flatMap((path) => {
    try {
      return Deno.readLinkSync(path);
    } catch {
      return [];
    }
  });
}

const linuxTest = (name: string, fn: () => Promise<void>) =>
  Deno.test({ name, fn, ignore: Deno.build.os !== "linux" });

linuxTest(
  "webhooks are answered, and the collector stops, in the middle of a first read of 300,000 pings",
  async () => {
    await using home = new HookHome();
    configure(home, "unanswered");
    home.ping("still open?", { ...ASKING, to: "old" });
    const line = home.read("pings/old.inbox");
    const lines = Array.from({ length: 300_000 }, (_, n) => line.replace(/ping-\w+/, `ping-${n}`));
    home.write("pings/old.inbox", lines.join(""));

    const collector = await home.collector();
    await waitFor(
      "the read",
      () => openFilesOf(collector.child.pid).includes(home.path("pings/old.inbox")),
    );
    assertEquals((await collector.post("/ci")).status, 202);
    assertEquals(await collector.stop(), 0);
    // The first report follows the read at once, so none means that neither waited for it.
    assertEquals([home.pings("bob").length, home.pings("me").length], [1, 0]);
  },
);

for (const on of ["unanswered", "awaiting_input"]) {
  linuxTest(
    `a reader that holds an index delays no webhook and no shutdown, with a rule on ${on}`,
    async () => {
      await using home = new HookHome();
      configure(home, on);
      home.ping("first", { to: "old" });
      await new ClaudeSession(home, "waits", { as: "old" }).askApproval();
      await home.json(["inbox", "--as", "old"]);
      using index = new DatabaseSync(globSync(home.path("state/index/*.db"))[0]);
      index.exec("BEGIN IMMEDIATE");
      home.ping("second", { ...ASKING, to: "old" });

      const collector = await home.collector();
      const isAtIndex = () =>
        openFilesOf(collector.child.pid).some((it) => it.includes("/state/index/"));
      await waitFor("the rule to get there", () => isAtIndex() || home.has("pings/me.inbox"));
      assertEquals((await collector.post("/ci")).status, 202);
      assertEquals(await collector.stop(), 0);
    },
  );
}

linuxTest("the rules keep no file open for an inbox", async () => {
  await using home = new HookHome();
  configure(home, "unanswered");
  for (let n = 0; n < 40; n++) home.ping("anyone?", { ...ASKING, to: `agent${n}` });
  const collector = await home.collector([], {
    under: ["sh", "-c", 'ulimit -n 96; exec "$@"', "sh"],
  });
  await waitFor("a ping about each", () => home.pings("me").length === 40);
  await waitFor(
    () => `none of ${openFilesOf(collector.child.pid)} to be an index`,
    () => !openFilesOf(collector.child.pid).some((it) => /\/state\/index\/|\/agent\d+\./.test(it)),
  );
});

Deno.test("an inbox that cannot be read, or written, silences no other rule or inbox", async () => {
  await using home = new HookHome();
  const rule = (to) => `{ on: "unanswered", recipient: "${to}", type: "INFO" }`;
  home.configure(`sources: { agents: { rules: [${rule("blocked")}, ${rule("me")}] } },`);
  home.ping("anyone?", ASKING);
  Deno.symlinkSync("bad.inbox", home.path("pings/bad.inbox"));
  Deno.mkdirSync(home.path("pings/blocked.inbox"));
  const collector = await home.collector();
  await waitFor("the sound rule's ping", () => home.pings("me").length === 1);
  assertEquals(collector.stderr.match(/failed.*inbox bad/g)?.length, 1);
  assertEquals(collector.stderr.match(/failed.*item="rule /g)?.length, 1);

  Deno.removeSync(home.path("pings/blocked.inbox"));
  await waitFor("the other rule's ping", () => home.pings("blocked").length === 1);
  assertEquals(home.pings("me").length, 1);
});
