import { assertEquals, assertMatch, assertStringIncludes } from "@std/assert";
import { startDashboard } from "../../support/dashboard.ts";
import { Desk } from "./desk.ts";

const ROUTE = `sources: { webhook: { routes: {
  "/ci": { recipient: "foreman", type: "INFO", payload: "red", about: { commit: "{{ .sha }}" } },
} } }, delivery: { unmatched: "wait" },`;

Deno.test("the commands and the dashboard say who has or would get a ping, and why", async () => {
  await using desk = new Desk("wait");
  desk.configure(ROUTE);
  const api = await desk.idle("api-1", desk.repository("api"));
  await desk.session("web-1", desk.repository("web"), "gemini").hook("AfterAgent");
  await api.runs("git commit -q --allow-empty -m Fix");
  const commit = desk.head("api");
  const taken = desk.ping("taken", { about: { commit }, type: "NEEDS-RESPONSE" });
  await api.hook("FileChanged");
  desk.ping("next", { about: { repo: "acme/web", branch: "main" } });
  desk.ping("waiting", { about: { repo: "acme/docs", commit: "abcdef123456" } });
  desk.ping("plain");

  const [listed, table, shown, timeline, tried] = await Promise.all([
    desk.json(["inbox"]),
    desk.run(["inbox"]),
    desk.run(["show", taken]),
    desk.run(["timeline", "api-1"]),
    desk.run(["check", "--route", "/ci", "--body", "-"], {
      stdin: JSON.stringify({ sha: commit }),
    }),
  ]);
  const has = "claude api-1 got it: it made the commit";
  assertEquals(listed.map(({ delivery }) => delivery), [
    { status: "has", agent: "claude", session: "api-1", rung: "commit", text: has },
    {
      status: "next",
      agent: "gemini",
      session: "web-1",
      rung: "branch",
      text: "gemini web-1 gets it with its next prompt: it is on the branch",
    },
    {
      status: "waiting",
      text: "waits for the session that made abcdef1, or a session in acme/docs",
    },
    undefined,
  ]);
  assertMatch(table.stdout, /STATE +SESSION +PAYLOAD\n.*shown +claude api-1 got it.* taken\n/);
  assertStringIncludes(
    shown.stdout,
    `about     commit ${commit}\nstate     shown\nsession   ${has}\n`,
  );
  assertStringIncludes(timeline.stdout, "(NEEDS-RESPONSE; it made the commit)");
  assertStringIncludes(tried.stdout, "Now: claude api-1 gets it: it made the commit");

  const dashboard = await startDashboard(desk);
  const { text } = await dashboard.get("pings");
  for (const { delivery } of listed.slice(1, 3)) assertStringIncludes(text, delivery.text);
  assertStringIncludes(text, "via FileChanged: it made the commit");
});
