import { assert, assertEquals, assertMatch, assertStringIncludes } from "@std/assert";
import { expiresAt } from "../../../src/pings/inbox/ping.ts";
import { Home } from "../../support/home.ts";
import { line } from "../../support/inbox.ts";
import { Ntfy } from "../../support/ntfy.ts";
import { waitFor } from "../../support/wait.ts";

function configure(home: Home, sink: string) {
  home.configure(`sources: { drop_folder: { path: "~/incoming" } }, sinks: { phone: ${sink} },`);
}

function append(home: Home, lines: string) {
  Deno.writeTextFileSync(home.path("pings/me.inbox"), lines, { append: true });
}

const question = (payload, changes = {}) =>
  line(payload, { to: "me", type: "NEEDS-RESPONSE", ...changes });
const replies = (home) => home.pings("ann").map(({ payload }) => payload);

Deno.test("a tap on a real ntfy's button answers a waiting script", async () => {
  await using home = new Home();
  const ntfy = await Ntfy.start(home);
  configure(home, ntfy.sink("me"));
  await home.collector();
  const asking = home.start([
    "send",
    "me",
    "deploy?",
    "--wait=60",
    "--choice=now",
    "--choice=später",
  ]);
  const notification = await ntfy.notification("deploy?");
  assertEquals(notification.actions.map(({ label }) => label), ["Now", "Später"]);
  assertEquals(notification.sequence_id, home.pings("me")[0].id);
  await ntfy.press(notification, "Später");
  assertEquals([await asking.exited, asking.stdout], [0, "später\n"]);
});

Deno.test("an answer counts once, only with its own token, and through both outages", async () => {
  await using home = new Home();
  const ntfy = await Ntfy.start(home);
  configure(home, ntfy.sink("me"));
  const first = await home.collector();
  append(
    home,
    question("A?", { source: "agent:s-1" }) + question("B?") + question("C?") + question("D?"),
  );
  const [a, b, c, d] = await Promise.all(
    ["A?", "B?", "C?", "D?"].map((it) => ntfy.notification(it)),
  );
  await first.stop("SIGKILL");

  const bodyOf = ({ actions }) => actions[0].body;
  const keyOf = (notification) => bodyOf(notification).slice(0, -33);
  const wrong = [keyOf(b) + bodyOf(a).slice(-33), `${keyOf(b)}:${"0".repeat(32)}`, keyOf(b), "yes"];
  for (const body of wrong) await ntfy.press({ actions: [{ ...b.actions[0], body }] }, "Yes");
  await home.run(["handled", home.pings("me")[3].id, "--as", "me"]);
  for (const [it, label] of [[a, "No"], [a, "Yes"], [d, "Yes"], [a, "No"]]) {
    await ntfy.press(it, label);
  }
  const second = await home.collector();
  await waitFor("the tap made while it was down", () => replies(home).length > 0);

  await ntfy.stop();
  await second.printed(/cannot read replies/);
  await ntfy.resume();
  await ntfy.press(c, "Yes");
  await waitFor("the tap after ntfy's restart", () => replies(home).length > 1);
  assertEquals(replies(home), ["no", "yes"]);
  assertEquals(home.pings("ann")[0].about, { session: "s-1" });
  assertEquals((await home.json(["inbox", "--as", "me"])).map(({ payload }) => payload), ["B?"]);
});

Deno.test("ntfy shows text as text, and a burst as a digest around its question", async () => {
  await using home = new Home();
  const ntfy = await Ntfy.start(home);
  configure(home, ntfy.sink("me"));
  await home.collector();
  const odd = 'a\\nb {{.x}} **c** <i>\nX-Email: "d" 🙂';
  const encodedWord = "=?utf-8?q?=22?=";
  append(home, question(odd, { from: encodedWord, choices: [encodedWord] }));
  append(
    home,
    question("long " + "語<".repeat(5000), { choices: ["allow", "deny"], priority: "urgent" }),
  );
  const burst = (from) => Array.from({ length: 100 }, (_, n) => line(`news ${from + n}`)).join("");
  append(home, burst(0) + question("amid the burst?") + burst(100));
  await waitFor("all to be sent", async () => (await home.json(["sinks"]))[0].sent === 203);

  const [plain, long, ...rest] = await ntfy.messages();
  assertEquals([plain.message, plain.content_type, plain.priority], [odd, undefined, 3]);
  for (const text of [plain.title, plain.actions[0].label]) {
    assertStringIncludes(text.replace("\u200b", ""), encodedWord);
  }
  assertEquals([long.attachment, long.priority, long.actions.length], [undefined, 5, 2]);
  assertMatch(long.message, /^long 語<.*\[cut: \d+ more characters/);
  assert(new Blob([JSON.stringify(long).replaceAll("<", "\\u003c")]).size < 4000);
  assertEquals(rest.map(({ title }) => title.split(" from")[0]), [
    "100 pings",
    "Question",
    "100 pings",
  ]);
  assertEquals(rest[1].actions.length, 2);
});

Deno.test("on a server with logins, check names what is missing, and no button has the secret", async () => {
  await using home = new Home();
  const ntfy = await Ntfy.start(
    home,
    `auth-file: ${home.path("ntfy/auth.db")}\nauth-default-access: deny-all\n`,
  );
  await ntfy.admin("user", ["add", "--role=admin", "owner"], { NTFY_PASSWORD: "owner's pass" });
  await ntfy.admin("user", ["add", "tapper"], { NTFY_PASSWORD: "tap pass" });
  await ntfy.admin("access", ["tapper", "answers", "write-only"]);
  const [token] = /tk_\w+/.exec(await ntfy.admin("token", ["add", "owner"]));
  ntfy.headers = { authorization: `Bearer ${token}` };
  const env = { TOKEN: token, TAP: "tapper:tap pass" };
  const check = async (keys) => {
    configure(home, ntfy.sink("me", keys));
    const { code, stdout, stderr } = await home.run(["check", "--sink", "phone"], { env });
    return `${code} ${stdout}${stderr}`;
  };
  assertMatch(await check(""), /^1 .*could not send: .* answered 403/);
  assertMatch(
    await check(`secret: { env: "TOKEN" }`),
    /^1 .*buttons cannot publish.*reply_secret/s,
  );
  assertMatch(
    await check(`secret: { env: "TOKEN" }, reply_secret: { env: "TAP" }`),
    /^0 ok .*tap would come back/,
  );

  const collector = await home.collector([], { env });
  append(home, question("may I?"));
  const notification = await ntfy.notification("may I?");
  assertEquals(await ntfy.press(notification, "Yes"), 200);
  await waitFor("the answer", () => replies(home)[0] === "yes");
  assert(!(JSON.stringify(notification) + collector.stderr).includes(token));
});

Deno.test("a reload after garbage collections loses neither the phone nor its taps", async () => {
  await using home = new Home();
  const ntfy = await Ntfy.start(home);
  const save = (round) =>
    home.configure(
      `sinks: { phone: ${ntfy.sink("me")} }, sources: { custom: { async collect({ signal }) {
      for (let n = 1; !signal.aborted; n++) {
        await new Promise((resolve) => setTimeout(resolve, 100));
        gc();
        if (n === 5) console.error("collected ${round}");
      }
    } } },`,
    );
  save(0);
  const collector = await home.collector([], { env: { DENO_V8_FLAGS: "--expose-gc" } });
  for (const round of [0, 1]) {
    await collector.printed(new RegExp(`collected ${round}`));
    save(round + 1);
  }
  await collector.printed(/collected 2/);
  append(home, question("still there?"));
  await ntfy.press(await ntfy.notification("still there?"), "Yes");
  await waitFor("the answer", () => replies(home)[0] === "yes");
});

Deno.test("near ntfy's daily limit, the rest is kept for questions and their taps", async () => {
  await using home = new Home();
  const ntfy = await Ntfy.start(home, "visitor-message-daily-limit: 25\n");
  const other = {
    url: `${ntfy.url}/other`,
    method: "POST",
    body: "from another program",
    label: "go",
  };
  for (let n = 0; n < 18; n++) await ntfy.press({ actions: [other] }, "go");
  configure(home, ntfy.sink("me"));
  await home.collector();
  for (const text of ["first", "second", "third"]) {
    append(home, line(text));
    await ntfy.notification(text);
  }
  assertMatch((await ntfy.messages())[2].message, /daily limit is near \(5 left\)/);
  append(home, line("fourth") + line("fifth"));
  const { backlog, error } = await waitFor(
    "the sink to hold back",
    async () => (await home.json(["sinks"])).find(({ state }) => state === "failing"),
  );
  assertEquals(backlog, 2);
  assertMatch(error, /25 messages a day, and the last 5 are kept for questions/);

  append(home, question("may I?"));
  assertEquals(await ntfy.press(await ntfy.notification("may I?"), "Yes"), 200);
  await waitFor("the answer", () => replies(home)[0] === "yes");
  assertEquals((await ntfy.messages())[3].title, "2 pings");
  await waitFor("the sink to be ok", async () => (await home.json(["sinks"]))[0].state === "ok");
});

Deno.test("a tap after a guard's question was closed is told that it came too late", async () => {
  await using home = new Home();
  const ntfy = await Ntfy.start(home);
  configure(home, ntfy.sink("me"));
  await home.collector();
  const asks = { from: "collector", source: "guard:claude:s1", choices: ["allow", "deny"] };
  Deno.mkdirSync(home.path("pings"), { recursive: true });
  append(home, question("apply?", asks));
  const notification = await ntfy.notification("apply?");
  await home.json(["handled", notification.sequence_id, "--as", "me"]);
  await ntfy.press(notification, "Allow");
  await ntfy.notification("Too late: it was denied");
  const [{ state }] = await home.json(["show", notification.sequence_id, "--as", "me"]);
  assertEquals(state, "handled");
});

Deno.test("a real ntfy replaces a notification, and clears it once its ping has closed", async () => {
  await using home = new Home();
  const ntfy = await Ntfy.start(home, "visitor-message-daily-limit: 1000\n");
  configure(home, ntfy.sink("me"));
  const first = await home.collector();
  append(home, line("90% full", { subject: "disk" }) + question("deploy?"));
  const disk = await ntfy.notification("90% full");
  const asked = await ntfy.notification("deploy?");
  await waitFor("both to be recorded", async () => (await home.json(["sinks"]))[0].sent === 2);
  await first.stop("SIGKILL");
  await home.collector();
  append(home, line("95% full", { subject: "disk" }));
  assertEquals((await ntfy.notification("95% full")).sequence_id, disk.sequence_id);

  const cleared = ({ sequence_id }) =>
    waitFor(
      `${sequence_id} to be cleared`,
      async () =>
        (await ntfy.messages()).some((it) =>
          it.event === "message_clear" && it.sequence_id === sequence_id
        ),
    );
  await home.run(["withdraw", "me", "disk"]);
  await cleared(disk);
  await home.run(["respond", asked.sequence_id, "yes", "--as", "me"]);
  await cleared(asked);
  const expires = expiresAt(Date.now() + 5000);
  append(home, question("apply?", { from: "collector", source: "guard:claude:s1", expires }));
  await cleared(await ntfy.notification("apply?"));
  const { stats } = await (await fetch(`${ntfy.url}/v1/account`)).json();
  assertEquals(stats.messages, 7, "a clear counts toward the daily limit");
});
