import { assertEquals, assertStringIncludes } from "@std/assert";
import { ClaudeSession } from "../support/claude_session.ts";
import { Home } from "../support/home.ts";

Deno.test("send says what a ping is about, last on the line, and names a bad flag", async () => {
  await using home = new Home();
  home.configure();
  await new ClaudeSession(home, "s-1", { as: "bob" }).hook("SessionStart");
  const flags = [
    "--repo=git@github.com:acme/api.git",
    "--branch=main",
    "--commit=9FCEB02",
    "--session=s-1",
  ];
  await home.run(["send", "bob", "hello", ...flags, "--path=src/../lib", "--choice=ok"]);
  const [ping] = home.pings("bob");
  assertEquals(Object.keys(ping).slice(-3), ["payload", "choices", "about"]);
  assertEquals(ping.about, {
    session: "s-1",
    repo: "github.com/acme/api",
    branch: "main",
    commit: "9fceb02",
    path: home.path("lib"),
  });
  const { code, stderr } = await home.run(["send", "bob", "hello", "--commit=HEAD"]);
  assertEquals([code, home.pings("bob").length], [2, 1]);
  assertStringIncludes(stderr, "--commit must be a commit's id");
});

Deno.test("the answer to a question that a session sent is about that session", async () => {
  await using home = new Home();
  home.configure();
  await new ClaudeSession(home, "s-1", { as: "foreman" }).hook("UserPromptSubmit", {
    prompt: "hello",
  });
  const env = { CLAUDE_CODE_SESSION_ID: "s-1" };
  const { id } = await home.json(["send", "bob", "may I?", "--type=NEEDS-RESPONSE"], { env });
  const { reply } = await home.json(["respond", id, "yes", "--as=bob"]);
  assertEquals(reply.about, { session: "s-1" });
  // A note may get an answer too, which must not be taken for the answer to a person.
  assertEquals((await home.json(["send", "bob", "news"], { env })).source, "agent:s-1");
  assertEquals((await home.json(["send", "bob", "news", "--as=ann"])).source, undefined);
});
