import { assert, assertEquals, assertMatch } from "@std/assert";
import { trafficPath } from "../../../src/pings/fleet/traffic.ts";
import { ClaudeSession } from "../../support/claude_session.ts";
import { Home } from "../../support/home.ts";
import { Host, Nats } from "../../support/nats.ts";
import { waitFor } from "../../support/wait.ts";

const PINGS = "AGENT_WATCHER_PINGS";

async function twoHosts(stack, { boxFleet = "", boxKeys = "" } = {}) {
  const nats = await Nats.start(stack.use(new Home()));
  const box = stack.use(new Host("box", [nats], boxFleet, boxKeys));
  const laptop = stack.use(new Host("laptop", [nats], 'inboxes: ["laptop", "bob"]'));
  return { nats, box, laptop };
}

const heldByHub = (nats) =>
  nats.withClient(async ({ streams }) => (await streams.info(PINGS)).state.messages);

Deno.test("a question crosses hosts as it was written, and its answer comes back once", async () => {
  await using stack = new AsyncDisposableStack();
  const { nats, box, laptop } = await twoHosts(stack);
  await Promise.all([box.linked(), laptop.linked()]);
  const asking = box.start([
    "send",
    "bob",
    "deploy?",
    "--wait",
    "60",
    "--choice",
    "go",
    "--repo",
    "acme/api",
  ]);
  await laptop.received("bob", 1);
  assertEquals(laptop.read("pings/bob.inbox"), box.read("pings/bob.inbox"));
  const [{ id }] = laptop.pings("bob");
  await laptop.json(["respond", id, "go", "--as", "bob"]);
  assertEquals([await asking.exited, asking.stdout], [0, "go\n"]);
  await waitFor("the receipt", async () => (await box.json(["inbox", "--as", "bob"])).length === 0);
  assertEquals([box.pings("box").length, await box.json(["inbox"])], [1, []]);
  await waitFor("an empty stream", async () => await heldByHub(nats) === 0);
});

Deno.test("an asker whom no host has announced gets its reply all the same", async () => {
  await using stack = new AsyncDisposableStack();
  const { box, laptop } = await twoHosts(stack);
  await Promise.all([box.linked(), laptop.linked()]);
  const { id } = await box.json(["send", "bob", "why?", "--type", "NEEDS-RESPONSE", "--as", "ann"]);
  await laptop.received("bob", 1);
  await laptop.json(["respond", id, "because", "--as", "bob"]);
  assertEquals(await box.received("ann", 1), ["because"]);
});

Deno.test("a guard's question is answered on another host, and one that times out is closed there", async () => {
  await using stack = new AsyncDisposableStack();
  const { box, laptop } = await twoHosts(stack, {
    boxKeys: `guards: [
      { tool: "shell", command: "terraform*", action: "ask", recipient: "bob", timeout_seconds: 60 },
      { tool: "shell", command: "rm*", action: "ask", recipient: "bob", timeout_seconds: 3 }],`,
  });
  await Promise.all([box.linked(), laptop.linked()]);
  await box.sees("laptop");
  const call = (command) =>
    box.run(["hook", "claude"], {
      stdin: JSON.stringify({
        session_id: "s1",
        cwd: box.dir,
        hook_event_name: "PreToolUse",
        tool_name: "Bash",
        tool_input: { command },
      }),
    });
  const allowed = call("terraform apply");
  await laptop.received("bob", 1);
  await laptop.json(["respond", laptop.pings("bob")[0].id, "allow", "--as", "bob"]);
  assertMatch((await allowed).stdout, /"permissionDecision":"allow"/);
  assertMatch((await call("rm -r build")).stdout, /"permissionDecision":"deny"/);
  await laptop.received("bob", 2);
  await waitFor(
    "the withdrawal",
    async () => (await laptop.json(["inbox", "--as", "bob"])).length === 0,
  );
});

Deno.test("pings from before NATS or their host was there arrive in order, and find their session", async () => {
  await using stack = new AsyncDisposableStack();
  const { nats, box, laptop } = await twoHosts(stack);
  await nats.stop();
  const collector = await box.collector();
  const { id } = await box.json(["send", "bob", "settled long ago"]);
  await box.json(["handled", id, "--as", "bob"]);
  await box.json(["send", "bob", "first"]);
  await box.doctorSays(/no NATS server answers/);
  await nats.resume();
  await collector.printed(/joined the fleet/);
  await box.json(["send", "bob", "for the second session", "--session", "s2"]);
  const [first, second] = ["s1", "s2"].map((id) => new ClaudeSession(laptop, id));
  await first.hook("SessionStart");
  await second.hook("SessionStart");

  await laptop.linked();
  assertEquals(await laptop.received("bob", 2), ["first", "for the second session"]);
  assert(!(await first.hook("UserPromptSubmit", { prompt: "walrus" })).stdout.includes("second"));
  assertMatch((await second.hook("UserPromptSubmit", { prompt: "hi" })).stdout, /second session/);
  const seen = await box.sees("laptop", ({ sessions }) => sessions.length === 2);
  assertEquals(seen.sessions.map(({ id, agent }) => `${agent} ${id}`), ["claude s1", "claude s2"]);
  const announced = await nats.withClient(({ streams }) =>
    streams.getMessage("AGENT_WATCHER_HOSTS", { last_by_subj: "agent-watcher.host.laptop" })
  );
  assert(!announced.string().includes("walrus"));
});

Deno.test("a hub that lost its disk loses no ping, and repeats none past its duplicate window", async () => {
  await using stack = new AsyncDisposableStack();
  const { nats, box, laptop } = await twoHosts(stack);
  const [, sleeper] = await Promise.all([box.linked(), laptop.linked()]);
  await box.json(["send", "bob", "one"]);
  await laptop.received("bob", 1);
  await sleeper.stop();
  await box.sees("laptop", ({ state }) => state === "stopped");
  await box.json(["send", "bob", "two"]);
  await box.doctorSays(/backlog of 1 message for laptop/);
  await nats.stop();
  Deno.removeSync(nats.store, { recursive: true });
  await box.json(["send", "bob", "three"]);
  await box.doctorSays(/backlog of 1 ping for laptop waits here/);
  await nats.resume();
  await laptop.linked();
  assertEquals(await laptop.received("bob", 3), ["one", "two", "three"]);
});

Deno.test("a full stream holds pings at the sender, and a ping past max_payload goes in pieces", async () => {
  await using stack = new AsyncDisposableStack();
  const { box, laptop } = await twoHosts(stack, { boxFleet: "max_bytes: 2_000_000" });
  await box.linked();
  await (await laptop.linked()).stop();
  const texts = ["a", "b", "c"].map((it) => it.repeat(900_000)).concat(
    "é".repeat(1_500_000),
    "end",
  );
  for (const stdin of texts) await box.json(["send", "bob", "-"], { stdin });
  await box.doctorSays(/to laptop: the stream is full/);
  await laptop.linked();
  const arrived = await laptop.received("bob", texts.length);
  assertEquals(arrived.map((text) => texts.indexOf(text)), [0, 1, 2, 3, 4]);
});

Deno.test("what arrives is checked: bad lines are kept aside, and a stranger's receipt closes nothing", async () => {
  await using stack = new AsyncDisposableStack();
  const { nats, laptop } = await twoHosts(stack);
  const collector = await laptop.linked();
  const own = await laptop.json(["send", "bob", "mine", "--type", "NEEDS-RESPONSE"]);
  const { pingKey } = await import("../../../src/pings/inbox/ping.ts");
  const ping = { ts: "2026-05-06T12:00:00Z", id: "ping-1", from: "x", payload: "good", extra: 1 };
  const lines = [
    { v: 1, inbox: "../../escape", ping },
    { v: 1, inbox: "unlisted", ping },
    { v: 1, inbox: "bob", ping: { ...ping, id: "no spaces allowed" } },
    { v: 1, inbox: "bob", receipt: { key: pingKey(own), state: "responded", answer: "allow" } },
    { v: 1, inbox: "bob", ping: { ...ping, to: "elsewhere", about: { commit: "--force" } } },
  ];
  await nats.withClient(async (manager) => {
    const publish = (text) => manager.jetstream().publish("agent-watcher.to.laptop.stranger", text);
    await publish(new Uint8Array([255, 0, 1]));
    await publish(lines.map((line) => JSON.stringify(line)).join("\n"));
    await manager.jetstream().publish("agent-watcher.host.stranger", '{"v":1,"inboxes":7}');
  });
  await collector.printed(/refused what a host sent.*line 1: its inbox must be a name/);
  const { extra: _, ...kept } = ping;
  assertEquals(laptop.pings("bob")[1], { ...kept, to: "bob", type: "INFO", priority: "normal" });
  assertEquals((await laptop.json(["inbox", "--as", "bob"])).length, 2);
  assert(!laptop.has("pings/unlisted.inbox") && !laptop.has("pings/bob.receipts"));
  await laptop.doctorSays(/refused 2 messages/);
});

Deno.test("two claims on an inbox are an error, and a forgotten host's open pings move on", async () => {
  await using stack = new AsyncDisposableStack();
  const { nats, box, laptop } = await twoHosts(stack);
  const [, old] = await Promise.all([box.linked(), laptop.linked()]);
  const runner = stack.use(new Host("runner", [nats], 'inboxes: ["bob"]'));
  const newcomer = await runner.linked();
  await Promise.all([old, newcomer].map((it) => it.printed(/ERROR two hosts claim one inbox/)));
  await box.doctorSays(/the inbox bob is claimed by laptop and runner/);
  assertMatch((await box.run(["fleet", "forget", "laptop"])).stderr, /laptop is live/);

  await old.stop();
  await box.json(["send", "bob", "stranded"]);
  await waitFor("the hub to hold it", async () => await heldByHub(nats) === 1);
  assertEquals((await box.run(["fleet", "forget", "laptop"])).code, 0);
  assertEquals(await runner.received("bob", 1), ["stranded"]);
  await waitFor("an empty stream", async () => await heldByHub(nats) === 0);
});

Deno.test("a second machine of one name stays out, and a killed host is marked silent", async () => {
  await using stack = new AsyncDisposableStack();
  const { nats, box, laptop } = await twoHosts(stack);
  const [, first] = await Promise.all([box.linked(), laptop.linked()]);
  await box.sees("laptop");
  const namesake = await stack.use(new Host("laptop", [nats])).collector();
  await namesake.printed(/another machine is in the fleet as laptop already/);
  await namesake.stop();
  await first.stop("SIGKILL");
  await box.sees("laptop", ({ state }) => state === "silent");
  assertMatch((await box.run(["status", "--fleet"])).stdout, /laptop +silent for 3\ds/);
});

Deno.test("a ping that was on the hub when its host was forgotten arrives once the host is back", async () => {
  await using stack = new AsyncDisposableStack();
  const { nats, box, laptop } = await twoHosts(stack);
  let [sender, receiver] = await Promise.all([box.linked(), laptop.linked()]);
  const texts = [];
  for (const isSenderAway of [false, true]) {
    await waitFor("an empty stream", async () => await heldByHub(nats) === 0);
    await receiver.stop();
    texts.push(`ping ${texts.length}`);
    const { id } = await box.json(["send", "bob", texts.at(-1)]);
    await waitFor("the hub to hold it", async () => await heldByHub(nats) === 1);
    if (isSenderAway) await sender.stop();
    assertEquals((await box.run(["fleet", "forget", "laptop"])).code, 0);
    receiver = await laptop.linked();
    if (isSenderAway) sender = await box.linked();
    assertEquals(await laptop.received("bob", texts.length), texts);
    await laptop.json(["handled", id, "--as", "bob"]);
    await waitFor("the receipt", () => box.has("pings/bob.receipts"));
  }
});

Deno.test("an inbox that cannot be written holds up no other, and later gets its pings in order", async () => {
  await using stack = new AsyncDisposableStack();
  const { nats, box, laptop } = await twoHosts(stack);
  Deno.mkdirSync(laptop.path("pings/bob.inbox"), { recursive: true });
  await Promise.all([box.linked(), laptop.linked()]);
  for (const [to, text] of [["bob", "one"], ["bob", "two"], ["laptop", "free"]]) {
    await box.json(["send", to, text]);
  }
  assertEquals(await laptop.received("laptop", 1), ["free"]);
  await laptop.doctorSays(/from box for bob: /);
  Deno.removeSync(laptop.path("pings/bob.inbox"));
  await box.json(["send", "bob", "three"]);
  assertEquals(await laptop.received("bob", 3), ["one", "two", "three"]);
  await waitFor("an empty stream", async () => await heldByHub(nats) === 0);
});

Deno.test("a store that was cut short is named, then made anew, and no ping is lost or repeated", async () => {
  await using stack = new AsyncDisposableStack();
  const { box, laptop } = await twoHosts(stack);
  const [collector] = await Promise.all([box.linked(), laptop.linked()]);
  await box.json(["send", "bob", "one"]);
  await laptop.received("bob", 1);
  await collector.stop();
  Deno.truncateSync(trafficPath({ stateDir: box.stateDir, inboxDir: box.path("pings") }), 5000);
  await box.doctorSays(/cannot use .*traffic\.v1\.db/);
  await box.json(["send", "bob", "two"]);
  await box.linked();
  assertEquals(await laptop.received("bob", 2), ["one", "two"]);
});

Deno.test("a subject is replaced and withdrawn across hosts, from either end", async () => {
  await using stack = new AsyncDisposableStack();
  const { box, laptop } = await twoHosts(stack);
  await Promise.all([box.linked(), laptop.linked()]);
  await box.sees("laptop");
  const send = (host, text, subject) => host.json(["send", "bob", text, "--subject", subject]);
  const fates = async (host) =>
    (await host.json(["inbox", "--all", "--as", "bob"])).map((it) => it.via ?? it.state).join();
  const reach = (host, wanted) => waitFor(wanted, async () => await fates(host) === wanted);

  // The asker's host never sees the ping that replaces its question.
  const asking = box.start(["send", "bob", "deploy?", "--wait", "60", "--subject", "go"]);
  await laptop.received("bob", 1);
  assertEquals(laptop.read("pings/bob.inbox"), box.read("pings/bob.inbox"));
  const { ts } = await send(laptop, "never mind", "go");
  assertEquals(await asking.exited, 1);
  assertMatch(asking.stderr, /was replaced/);

  // Nor does it have the ping that it withdraws.
  await waitFor("the next second", () => Date.now() >= Date.parse(ts) + 1000);
  await box.json(["withdraw", "bob", "go"]);
  await reach(laptop, "replaced,withdrawn");

  await send(box, "down", "db");
  await send(box, "still down", "db");
  await reach(laptop, "replaced,withdrawn,replaced,new");
  await laptop.json(["withdraw", "bob", "db"]);
  await reach(box, "replaced,replaced,withdrawn");
});
