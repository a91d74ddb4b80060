import { assertEquals, assertMatch, assertRejects, assertStringIncludes } from "@std/assert";
import {
  unreadInboxWarning,
  withFullSessionId,
} from "../../../src/control/delivery/check_address.ts";
import { startDashboard } from "../../support/dashboard.ts";
import { BIN } from "../../support/home.ts";
import { clientOf } from "../../support/mcp_client.ts";
import { Desk } from "./desk.ts";

const ID = "5f0c2a91-1111-4111-8111-111111111111";
const NEAR_ID = "5f0c2a77-2222-4222-8222-222222222222";

Deno.test("every way to send warns of an inbox that nothing reads, and names the nearest", async () => {
  await using desk = new Desk();
  await desk.hook("claude", "SessionStart", {}, { flags: ["--as", "dev"] });
  await using mcp = await clientOf(desk, [BIN, "mcp", "--no-push"]);
  const call = async (name, input) =>
    (await mcp.callTool({ name, arguments: input })).content[0].text;
  const dashboard = await startDashboard(desk);
  const sent = await desk.run(["send", "dve", "hello"]);
  assertEquals([sent.code, sent.stdout.trim()], [0, desk.pings("dve")[0].id]);
  for (
    const text of await Promise.all([
      sent.stderr,
      desk.run(["send", "dve", "there?", "--wait", "1"]).then(({ stderr }) => stderr),
      call("send", { to: "dve", payload: "hello" }),
      call("ask", { to: "dve", payload: "there?", wait_seconds: 1 }),
      dashboard.post("send", { to: "dve", payload: "hello" }).then(({ text }) => text),
      desk.run(["doctor"]).then(({ stdout }) => stdout),
    ])
  ) assertMatch(text, /nothing is known to read[^]*Did you mean "dev"\?/);
  assertEquals(desk.pings("dve").length, 5);
  assertEquals((await desk.run(["send", "dev", "hello"])).stderr, "");

  const about = { session: "nobody" };
  assertStringIncludes(await call("send", { to: "dev", payload: "x", about }), "no session");
  await call("send", { to: "dev", payload: "x", about: { session: "s" } });
  assertEquals(desk.pings("dev").map((it) => it.about), [undefined, { session: "s1" }]);
});

Deno.test("an inbox is read by the config's agent, a sink, a launch, or whoever left a receipt", async () => {
  await using desk = new Desk();
  desk.write("pings/answered.receipts", "");
  desk.ping("news", { to: "written" });
  const settings = { ...desk.settings, sinks: [{ inbox: "human" }], launchInboxes: ["builds"] };
  for (const name of ["foreman", "human", "builds", "answered"]) {
    assertEquals(await unreadInboxWarning(settings, name), undefined, name);
  }
  assertStringIncludes(await unreadInboxWarning(settings, "Human"), 'mean "human"');
  assertStringIncludes(await unreadInboxWarning(settings, "writen"), 'mean "written"');
  assertStringIncludes(await unreadInboxWarning(settings, "written"), "inbox --as written");
});

Deno.test("the id that status prints reaches that session, from send and from a drop file", async () => {
  await using desk = new Desk();
  const [meant, other] = [await desk.idle(ID), await desk.idle(NEAR_ID)];
  assertStringIncludes((await desk.run(["status"])).stdout, "5f0c2a91 ");
  const { about } = await desk.json(["send", "foreman", "yours", "--session", "5f0c2a91"]);
  assertEquals(about, { session: ID });
  assertEquals([await other.hook("FileChanged"), await meant.hook("FileChanged")], [[], ["yours"]]);
  assertEquals(await desk.woken([other, meant], { session: "5f0c2a91" }), [ID]);
  const { code, stderr } = await desk.run(["send", "foreman", "lost", "--session", "0badf00d"]);
  assertEquals([code, desk.pings("foreman").length], [1, 2]);
  assertStringIncludes(stderr, 'there is no session "0badf00d"');
});

Deno.test("an id that is ambiguous or of another inbox is refused, and one that may be elsewhere is not", async () => {
  await using desk = new Desk();
  await desk.idle(ID);
  await (await desk.idle(NEAR_ID)).hook("SessionEnd");
  const warnings = [];
  const resolve = async (session, to = "foreman", settings = desk.settings) =>
    (await withFullSessionId(settings, { to, about: { session } }, (it) => warnings.push(it)))
      .about.session;
  await assertRejects(() => resolve("5f0c"), Error, "ambiguous");
  await assertRejects(() => resolve("codex:5f0c2a91"), Error, "no session");
  await assertRejects(() => resolve(ID, "bob"), Error, 'reads "foreman", not "bob"');
  assertEquals([await resolve("claude:5f0c2a9"), warnings], [ID, []]);
  assertEquals(await resolve("5f0c2a77"), NEAR_ID);
  assertStringIncludes(warnings.pop(), "has ended");

  assertEquals(await resolve("far", "bob", { ...desk.settings, isInFleet: true }), "far");
  assertStringIncludes(warnings.pop(), "is known on this host");
  desk.write(".stfolder/marker", "");
  assertEquals(await resolve("far"), "far");
  assertStringIncludes(warnings.pop(), "is known on this host");
});
