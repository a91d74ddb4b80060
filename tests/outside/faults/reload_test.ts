import { assert, assertEquals } from "@std/assert";
import { DatabaseSync } from "node:sqlite";
import { ANSWERS, LaunchHome } from "../../control/launch/fixture.ts";
import { ClaudeSession } from "../../support/claude_session.ts";
import { freePort } from "../../support/dashboard.ts";
import { Host, Nats } from "../../support/nats.ts";
import { Ntfy } from "../../support/ntfy.ts";
import { Receiver } from "../../support/receiver.ts";
import { waitFor } from "../../support/wait.ts";

const SAVES = 50;

/** What a process holds. The threads of Deno's own pools come and go, so they do not count. */
function heldBy(pid: number) {
  const names = (folder) => [...Deno.readDirSync(`/proc/${pid}/${folder}`)].map((it) => it.name);
  const files = names("fd").map((fd) => Deno.readLinkSync(`/proc/${pid}/fd/${fd}`));
  const threads = names("task").map((id) => Deno.readTextFileSync(`/proc/${pid}/task/${id}/comm`));
  const locks = Deno.readTextFileSync("/proc/locks").split("\n");
  return {
    files: files.filter((it) => !it.startsWith("socket:")).length,
    sockets: files.filter((it) => it.startsWith("socket:")).length,
    locks: locks.filter((it) => it.includes(` ${pid} `)).length,
    threads: threads.filter((it) => !it.startsWith("tokio")).length,
  };
}

Deno.test(`after ${SAVES} saves of the config every part works, and nothing has piled up`, async () => {
  await using home = new LaunchHome(ANSWERS);
  await using receiver = new Receiver();
  receiver.answer = ({ url, headers }) =>
    url.pathname === "/hook"
      ? new Response("ok")
      : new Response(headers.get("content-type").includes("json") ? "{}" : "", {
        headers: { "content-type": headers.get("content-type") },
      });
  const [ntfy, nats] = await Promise.all([Ntfy.start(home), Nats.start(home)]);
  await using box = new Host("box", [nats]);
  await box.linked();
  const listener = `127.0.0.1:${freePort()}`;
  const save = (version: number) =>
    home.configure(`
      sources: {
        webhook: { listen: "127.0.0.1:0", routes: {
          "/to": { recipient: "me", type: "NEEDS-RESPONSE", payload_template: "v${version} {{ .text }}?" },
          "/gc": { recipient: "me", type: "INFO", payload: "none", when: () => void gc() },
        } },
        drop_folder: { path: "~/incoming" },
        custom: { own: ({ emit }) => emit({ recipient: "own", type: "INFO", payload: "v${version}" }) },
        agents: { rules: [{ on: "awaiting_input", after_seconds: 0, recipient: "rules", type: "INFO" }] },
      },
      sinks: {
        phone: ${ntfy.sink("me")},
        api: { inbox: "me", webhook: "${receiver.url}/hook" },
        diary: { inbox: "me", file: "~/diary" },
      },
      delivery: { launch: { foreman: { agent: "claude", folders: ["~/src"] } } },
      guards: [{ tool: "shell", command: "make ruin", action: "deny" }],
      activity: {
        listen: "${listener}",
        export: { out: { url: "${receiver.url}" } },
        readers: { kiln: { files: "~/kiln.log", parse: (text) => (gc(), { session: text, kind: "note", text }) } },
      },
      checkpoints: {},
      fleet: { nats: ["${nats.url}"], inboxes: ["foreman", "me"] },`);
  save(0);
  const collector = await home.collector([], { env: { DENO_V8_FLAGS: "--expose-gc" } });
  const parts = async () => (await (await fetch(`${collector.url}/health`)).json()).parts;
  const has = (inbox, text) => home.pings(inbox).some(({ payload }) => payload.includes(text));

  async function useEveryPart(word: string) {
    await collector.post("/to", { text: word });
    const drop = { recipient: "dropped", type: "INFO", payload: word };
    home.write(`incoming/${word}.json`, JSON.stringify(drop));
    home.write("kiln.log", `${word}-read\n`);
    const record = { agent: "bot", session: `${word}-posted`, kind: "note", text: word };
    await (await fetch(`http://${listener}/ingest`, {
      method: "POST",
      body: JSON.stringify(record),
    }))
      .text();
    const runs = home.runs.length;
    home.ask(word);
    await new ClaudeSession(home, `${word}-waits`).askApproval();
    await box.sees("foreman");
    await box.json(["send", "me", `${word} from afar`, "--type", "INFO"]);

    const notification = await ntfy.notification(` ${word}?`);
    await ntfy.press(notification, "Yes");
    const { id } = home.pings("me").find(({ payload }) => payload.endsWith(`${word}?`));
    const checks = {
      "the tap": () =>
        home.read("pings/me.receipts").split("\n")
          .some((it) => it.includes(id) && it.includes("responded")),
      "the webhook sink": () => receiver.requests.some(({ text }) => text.includes(` ${word}?`)),
      "the file sink": () => home.read("diary").includes(word),
      "the drop folder": () => has("dropped", word),
      "the fleet": () => has("me", `${word} from afar`),
      "the rule": () => home.pings("rules").some((it) => JSON.stringify(it).includes(word)),
      "the export": () =>
        receiver.requests.some(({ url, text }) => url.pathname !== "/hook" && text.includes(id)),
      "the launcher": () => home.ended(runs + 1),
      // A command would run the readers itself, so the journal is read directly.
      "the reader and the listener": () => {
        using db = new DatabaseSync(home.path("state/journal.db"), { readOnly: true });
        const sql = "SELECT id FROM sessions WHERE id LIKE ? OR id LIKE ?";
        return db.prepare(sql).all(`%${word}-read`, `%${word}-posted`).length === 2;
      },
      "every part's health": async () => (await parts()).every(({ state }) => state === "ok"),
    };
    for (const [name, check] of Object.entries(checks)) {
      await waitFor(() => `${name} (${word}) after:\n${collector.stderr.slice(-3000)}`, check);
    }
  }

  await useEveryPart("first");
  const before = await waitFor("a whole count", () => heldBy(collector.child.pid));
  assert(Object.values(before).every((count) => count > 0), JSON.stringify(before));
  for (let version = 1; version <= SAVES; version++) {
    await collector.post("/gc");
    save(version);
    await waitFor(`save ${version}`, () => home.pings("own").at(-1).payload === `v${version}`);
    // Most saves meet parts that are still starting, and every fifth meets them at work.
    if (version % 5 === 0) {
      await waitFor("parts at work", async () => {
        const busy = (await parts()).filter(({ part }) =>
          /^(journal|fleet|sink|export )/.test(part)
        );
        return busy.every(({ progress_at }) => progress_at);
      });
    }
  }
  await collector.post("/gc");
  await useEveryPart("last");
  assert(has("me", `v${SAVES} last?`));

  let after;
  await waitFor(
    () => `no more than ${JSON.stringify(before)}: ${JSON.stringify(after)}`,
    async () => {
      await collector.post("/gc");
      after = heldBy(collector.child.pid);
      return Object.keys(before).every((kind) => after[kind] <= before[kind]);
    },
  );
  assertEquals(collector.stderr.split("\n").filter((it) => / (WARN|ERROR) /.test(it)), []);
});
