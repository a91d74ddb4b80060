import { assert, assertEquals, assertMatch, assertStringIncludes } from "@std/assert";
import { WarmHome } from "../support/warm_home.ts";
import { line } from "../support/inbox.ts";

const states = async (home, name) =>
  (await home.json(["inbox", "--all", "--as", name])).map(({ state }) => state);

Deno.test("with no config, send and inbox work, and looking changes nothing", async () => {
  await using home = new WarmHome();
  const { stdout } = await home.run(["send", "tester", "-", "--urgent"], { stdin: "from stdin\n" });
  assertMatch(stdout, /^ping-[0-9a-f]{8}\n$/);
  assertMatch((await home.run(["inbox"])).stdout, /tester +INFO urgent +new +from stdin/);
  assertStringIncludes((await home.run(["show", stdout.slice(5, 9)])).stdout, "from stdin");
  assertEquals(await states(home, "tester"), ["new"]);
  assert(home.has(".local/share/agent-watcher/pings/tester.inbox"));
});

Deno.test("answers go back to the sender, once", async () => {
  await using home = new WarmHome();
  home.configure();
  const ask = async (type) => (await home.json(["send", "bob", "well?", "--type", type])).id;
  const ids = [await ask("NEEDS-RESPONSE"), await ask("ACK-REQUEST"), await ask("INFO")];
  const env = { AGENT_WATCHER_AS: "bob" };
  for (const _ of ["once", "twice"]) {
    for (const args of [["respond", ids[0], "yes"], ["ack", ids[1]], ["handled", ids[2]]]) {
      assertEquals((await home.run(args, { env })).code, 0);
    }
  }
  assertEquals(await states(home, "bob"), ["responded", "acked", "handled"]);
  assertEquals(await home.json(["inbox"], { env }), []);
  const replies = home.pings("foreman");
  assertEquals(replies.map(({ from, type, source }) => [from, type, source]), [
    ["bob", "INFO", `reply:${ids[0]}`],
    ["bob", "INFO", `ack:${ids[1]}`],
  ]);
  assertEquals(replies[0].payload, "yes");
});

Deno.test("an answer to the collector is kept in the receipt, and show prints it", async () => {
  await using home = new WarmHome();
  home.configure();
  home.write("pings/foreman.inbox", line("CI failed", { from: "collector", id: "ping-1a2b3c4d" }));
  await home.json(["respond", "1a2b", "fixed it"]);
  assertStringIncludes((await home.run(["show", "1a2b"])).stdout, "fixed it");
  assert(!home.has("pings/collector.inbox"));
});

Deno.test("inbox --follow prints what waits, then each ping as it lands", async () => {
  await using home = new WarmHome();
  home.configure();
  await home.json(["send", "foreman", "before"]);
  const follower = home.start(["inbox", "--follow", "--json"]);
  await follower.printed(/before/);
  await home.json(["send", "foreman", "after"]);
  await follower.printed(/after/);
  Deno.renameSync(home.write("next", line("replaced")), home.path("pings/foreman.inbox"));
  await follower.printed(/replaced/);
  assertEquals(await follower.stop("SIGINT"), 0);
  const printed = follower.stdout.trim().split("\n").map((text) => JSON.parse(text).payload);
  assertEquals(printed, ["before", "after", "replaced"]);
});

Deno.test("a payload cannot drive the terminal, and a broken line is reported", async () => {
  await using home = new WarmHome();
  home.configure();
  const hostile = line("\x1b]0;title\x07\x9b2J", { id: "ping-1a2b3c4d", from: "\x1b[31m" });
  home.write("pings/foreman.inbox", "garbage\n" + hostile);
  const listed = await home.run(["inbox"]);
  assertStringIncludes(listed.stderr, "skipped broken line 1");
  for (const { stdout } of [listed, await home.run(["show", "1a2b"])]) {
    assertStringIncludes(stdout, "title");
    assert(!["\x1b", "\x07", "\x9b"].some((char) => stdout.includes(char)));
  }
});

Deno.test("bad usage is exit 2, and an unknown ping exit 1", async () => {
  await using home = new WarmHome();
  const cases = [
    [["send", "../bob", "hi"], 2, "must be a name, not a path"],
    [["send", "bob"], 2, "TEXT"],
    [["send", "bob", "hi", "--type", "INFOS"], 2, 'Did you mean "INFO"?'],
    [["inbox", "--as", ".x"], 2, "starts with a dot"],
    [["ack", "ffff"], 1, 'no ping "ffff"'],
  ];
  for (const [args, expected, cause] of cases) {
    const { code, stderr } = await home.run(args);
    assertEquals(code, expected, args.join(" "));
    assertStringIncludes(stderr, cause);
  }
});
