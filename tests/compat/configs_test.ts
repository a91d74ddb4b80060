import { assert, assertEquals, assertStringIncludes } from "@std/assert";
import { Home, ROOT } from "../support/home.ts";
import { waitFor } from "../support/wait.ts";
import { filesUnder, releasedHome } from "./snapshot.ts";

const EVERY_KEY = `${import.meta.dirname}/configs/every_key.config.ts`;
const LATER_KEYS = `${import.meta.dirname}/configs/every_later_key.config.ts`;
const GO_COLLECTOR = `${import.meta.dirname}/configs/go_collector.yaml`;
const TOKEN = `whsec_${btoa("an invented token")}`;

/** The release's examples and starter config, beside today's types. */
function releasedExamples(home: Home) {
  const paths = filesUnder(home.path("checkout")).map((name) => home.path("checkout", name));
  assertEquals(paths.length, 7);
  const types = "config/agent-watcher.d.ts";
  Deno.symlinkSync(`${ROOT}/${types}`, home.path("checkout", types));
  return paths;
}

Deno.test("the release's configs fit today's types, and a wrong one does not", async () => {
  await using home = releasedHome();
  const configs = releasedExamples(home).filter((path) => path.endsWith(".ts"));
  const starter = home.read("checkout/config/collector.config.ts");
  const wrong = home.write("checkout/config/wrong.ts", starter.replace(`"INFO"`, `"SHOUT"`));
  const check = home.spawn(
    [Deno.execPath(), "check", "-q", "--no-config", EVERY_KEY, LATER_KEYS, ...configs, wrong],
    { env: { NO_COLOR: "1", DENO_NO_PACKAGE_JSON: "1", DENO_NO_UPDATE_CHECK: "1" } },
  );
  await check.exited;
  const faulted = [...check.stderr.matchAll(/^ {4}at file:\S*\/([^/:]+):\d/gm)].map((it) => it[1]);
  assertEquals(faulted.filter((name) => name !== "agent-watcher.d.ts"), ["wrong.ts"], check.stderr);
  assertEquals(check.stderr.match(/^TS\d+/gm)?.length, 1, check.stderr);
});

Deno.test("the release's examples load", async () => {
  await using home = releasedHome();
  const env = { ALERTMANAGER_TOKEN: TOKEN, GITHUB_WEBHOOK_SECRET: TOKEN };
  await Promise.all(
    releasedExamples(home).map(async (path) => {
      const { code, stderr } = await home.run(["check", "--config", path], { env });
      assertEquals(code, 0, `${path}: ${stderr}`);
    }),
  );
});

Deno.test("a config with every key runs as it did", async () => {
  await using home = new Home();
  home.write("token", `whsec_${btoa("the token before it")}\n`);
  const env = { TOKEN, AGENT_WATCHER_CONFIG: EVERY_KEY };
  const { post } = await home.collector([], { env });
  const order = `{"owner":"ann","serial":9007199254740993}`;
  const bearer = (token: string) => ({ authorization: `Bearer ${token.trim()}` });
  const requests: [number, string, string, Record<string, string>?][] = [
    [202, "/computed?hot=1", order, { "X-By": "hand", "X-Forwarded-For": "192.0.2.1" }],
    [200, "/computed", order],
    [200, "/computed", "{}"],
    [400, "/computed", "{"],
    [413, "/computed", " ".repeat(201)],
    [202, "/form", "a=one+two"],
    [200, "/form", "a=no"],
    [403, "/form", "a=far", { "X-Forwarded-For": "192.0.2.1" }],
    [401, "/text", "stranger"],
    [202, "/text", "by variable", bearer(TOKEN)],
    [202, "/text", "by file", bearer(home.read("token"))],
    [202, "/slow", ""],
    [429, "/slow", ""],
    [404, "/nowhere", ""],
  ];
  for (const [status, ...request] of requests) {
    assertEquals((await post(...request)).status, status, request.join(" "));
  }
  const gist = (name: string) =>
    home.pings(name).map(({ type, priority, payload }) => `${type} ${priority} ${payload}`);
  assertEquals(gist("ann"), ["ACK-REQUEST urgent 9007199254740993 by hand"]);
  assertEquals(gist("audit"), gist("ann"));
  assertEquals(home.read(home.pings("ann")[0].sentinel), order);
  assertEquals(home.pings("bob").map(({ payload }) => payload), [
    "one two",
    "by variable",
    "by file",
    "slow",
  ]);
  await waitFor("the rule's ping", () => home.pings("desk").length);
  assertEquals(gist("porter"), ["NEEDS-RESPONSE urgent hello"]);
  assertEquals(gist("desk"), ["INFO normal unanswered new number"]);
});

Deno.test("a config with every key that c46b235 added loads, and its guards hold", async () => {
  await using home = new Home();
  for (const name of ["token", "ca.pem", "cert.pem", "key.pem"]) home.write(name, "invented\n");
  Deno.mkdirSync(home.path("src"));
  const env = {
    TOKEN,
    HOOK_URL: "https://chat.example.com/hook",
    AGENT_WATCHER_CONFIG: LATER_KEYS,
  };
  const { code, stdout, stderr } = await home.run(["check"], { env });
  assertEquals(code, 0, stderr);
  for (const name of ["phone", "screen", "team", "guild", "relay", "diary", "own", "/about"]) {
    assertStringIncludes(stdout, name);
  }
  const call = { tool_name: "Bash", tool_input: { command: "make ruin" } };
  const stdin = JSON.stringify({ hook_event_name: "PreToolUse", session_id: "s", ...call });
  assertStringIncludes(
    (await home.run(["hook", "claude"], { env, stdin })).stdout,
    "Not the ruin.",
  );
});

Deno.test("the Go collector's YAML, flags and folders work, and lines keep their form", async () => {
  await using home = new Home();
  const collector = await home.collector(["-config", GO_COLLECTOR, "-json-log"]);
  const answer = await collector.post("/deploy", { app: "api", hosts: ["a", "b"] });
  assertEquals([answer.status, answer.text.trim()], [202, "ok"]);
  const drop = { recipient: "bob", type: "INFO", payload: "dropped", sentinel: "/code/notes.txt" };
  const dropped = home.write("Nyx/workspace/incoming/a.json", JSON.stringify(drop));
  await waitFor("the drop", () => !home.has(dropped));
  assertEquals(await collector.stop(), 0);

  const head = /^\{"ts":"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\dZ","id":"ping-[0-9a-f]{8}",/gm;
  assertEquals(home.read("Nyx/workspace/pings/bob.inbox").replace(head, "").split("\n"), [
    `"from":"collector","to":"bob","type":"ACK-REQUEST","priority":"urgent",` +
    `"payload":"\\"api\\" a b","source":"webhook:/deploy"}`,
    `"from":"collector","to":"bob","type":"INFO","priority":"normal",` +
    `"payload":"dropped","sentinel":"/code/notes.txt","source":"drop-folder:a.json"}`,
    "",
  ]);
  for (const line of collector.stderr.trim().split("\n")) {
    const { time, level, msg } = JSON.parse(line);
    assert(time && level && msg, line);
  }
});
