import { Client } from "@modelcontextprotocol/sdk/client/index.js";
import { StdioClientTransport } from "@modelcontextprotocol/sdk/client/stdio.js";
import { assert, assertEquals, assertMatch, assertStringIncludes } from "@std/assert";
import { BIN } from "../../support/home.ts";
import { numbered, Workshop } from "./workshop.ts";

Deno.test("rewind shows its plan, changes nothing unasked, and tells a live session", async () => {
  await using shop = new Workshop({ a: numbered(3), b: "b\n" });
  const { home, root: cwd } = shop;
  await home.heard("SessionStart", { session_id: "ann", cwd });
  const ann = shop.session("ann");
  const id = await ann.turn("do \x1b[31mit", async () => {
    await ann.edit("a", "line 1", "ONE");
    await ann.edit("b", "b", "B");
    await ann.write("red\x1b[31m", "new\n");
  });
  shop.write("b", "mine\n");
  const listed = await home.run(["checkpoints", "last"], { cwd });
  assertMatch(listed.stdout, new RegExp(`^${id} .* claude +ann +3 +do .*it$`, "m"));

  await shop.session("cy").turn("only talk");
  const unasked = await home.run(["rewind", "last"], { cwd });
  assertMatch(unasked.stdout, /restore +a\n.*delete +.*red.*\n.*conflict +b /);
  assertEquals([unasked.code, shop.read("a").startsWith("ONE"), home.pings("foreman")], [
    2,
    true,
    [],
  ]);
  assert(!(listed.stdout + unasked.stdout).includes("\x1b"));

  const { restored, deleted, conflicts, undo } = await home.json([
    "rewind",
    id.slice(0, 6),
    "--yes",
  ]);
  assertEquals([restored, deleted, conflicts], [["a"], ["red\x1b[31m"], ["b"]]);
  assertEquals((await home.json(["checkpoints", "ann"])).map((it) => it.id), [id, undo]);
  // To carry on at a turn's end would cost a turn, as a wake-up does.
  assertEquals(await home.heard("Stop", { session_id: "ann", cwd }), "");
  assertEquals(await home.heard("UserPromptSubmit", { session_id: "bob", cwd }), "");
  assertStringIncludes(
    await home.heard("UserPromptSubmit", { session_id: "ann", cwd }),
    'Restored: "a"',
  );
});

Deno.test("with checkpoints off nothing is stored, and the commands say how to turn them on", async () => {
  await using shop = new Workshop({ a: "a\n" });
  const { home, root: cwd } = shop;
  home.configure();
  await home.heard("UserPromptSubmit", { prompt: "work", cwd });
  for (const args of [["checkpoints"], ["rewind", "abc"], ["explain", "a"]]) {
    assertStringIncludes((await home.run(args, { cwd })).stderr, "Add `checkpoints: {}`");
  }
  assert(!home.has("state/checkpoints"));
});

Deno.test("an agent can ask why a line is there", async () => {
  await using shop = new Workshop({ a: numbered(3) });
  const ann = shop.session("ann");
  await ann.turn("spell out two", () => ann.edit("a", "line 2", "two"));
  const client = new Client({ name: "test", version: "1" });
  const server = { command: BIN, args: ["mcp"], env: shop.home.env, cwd: shop.root };
  await client.connect(new StdioClientTransport(server));
  await using _closing = { [Symbol.asyncDispose]: () => client.close() };
  const ask = (target: string) => client.callTool({ name: "explain", arguments: { target } });
  assertMatch((await ask("a:2")).content[0].text, /quoted data[^]*"id":"ann".*"spell out two"/);
  const { isError, content } = await ask("a:9");
  assertEquals([isError, content[0].text.startsWith("a has no line 9")], [true, true]);
});
