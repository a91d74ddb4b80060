import { assertEquals } from "@std/assert";
import { ASK } from "../../control/guards/guarded_home.ts";
import { ClaudeSession } from "../../support/claude_session.ts";
import { line } from "../../support/inbox.ts";
import { waitFor } from "../../support/wait.ts";
import { browserTest, shows } from "./visit.ts";

const guarded = (home) =>
  home.configure(`sources: { drop_folder: { path: "~/incoming" } }, guards: [${ASK}],`);

/** What the agent is told of the command, once somebody has answered. */
async function verdictOn(session, command) {
  const { stdout } = await session.hook("PreToolUse", {
    tool_name: "Bash",
    tool_input: { command },
  });
  return JSON.parse(stdout).hookSpecificOutput.permissionDecision;
}

const button = (scope, name) => scope.getByRole("button", { name, exact: true });

browserTest(
  "a guard's question is answered on Now, on its session's page, and among the pings",
  async ({ home, page, open }) => {
    const session = new ClaudeSession(home, "s1");
    for (const [path, name] of [["", "Deny"], ["sessions/s1", "Allow"], ["pings", "Allow"]]) {
      await open(path);
      const command = `terraform apply -var 'x=<b>${path}</b>'`;
      const verdict = verdictOn(session, command);
      if (path === "pings") await page.locator("summary", { hasText: command }).click();
      else await shows(page.locator("#questions"), command);
      await button(page, name).click();
      assertEquals(await verdict, name.toLowerCase());
      await button(page, name).waitFor({ state: "hidden" });
    }
  },
  guarded,
);

browserTest(
  "no command is allowed half read, or by the second click of two",
  async ({ home, page }) => {
    const command = `terraform apply ${"-var x=1 ".repeat(250)}-destroy`;
    const verdict = verdictOn(new ClaudeSession(home, "s1"), command);
    const link = page.getByRole("link", { name: /^Read all/ });
    await link.waitFor();
    assertEquals(await button(page, "Allow").count(), 0);
    await link.click();
    await shows(page, command);
    await page.waitForLoadState();
    await button(page, "Allow").dispatchEvent("click", { detail: 2 });
    await button(page, "Deny").click();
    assertEquals(await verdict, "deny");
  },
  guarded,
);

/** Questions as hooks leave them, a second apart. Nothing waits for these. */
function questionLines(...changes) {
  return changes.map((change, at) =>
    line(`claude in api wants to run:\n\nmake step${at}\n\nAnswer allow or deny within 2m.`, {
      ts: new Date(Date.now() - 60_000 + at * 1000).toISOString(),
      from: "collector",
      to: "me",
      type: "NEEDS-RESPONSE",
      priority: "urgent",
      source: `guard:claude:s${at}`,
      choices: ["allow", "deny"],
      ...change,
    })
  ).join("");
}

const statesOf = async (home) =>
  (await home.json(["inbox", "--all", "--as", "me"])).map(({ state }) => state);
const rowOf = (page, step) => page.locator("#questions li", { hasText: `make step${step}` });

async function centreOf(locator) {
  const { x, y, width, height } = await locator.boundingBox();
  return [x + width / 2, y + height / 2];
}

for (const width of [1280, 360]) {
  browserTest(
    `at ${width} px, a second tap on Allow does not reach the next question`,
    async ({ home, page }) => {
      await page.setViewportSize({ width, height: 900 });
      home.write("pings/me.inbox", questionLines({}, {}));
      await shows(page, "make step1");
      const [first, second] = [0, 1].map((step) => button(rowOf(page, step), "Allow"));
      const [finger, next] = [await centreOf(first), await centreOf(second)];
      await page.mouse.click(...finger);
      await shows(rowOf(page, 0), "Allowed");
      await page.mouse.click(...finger);
      assertEquals(await centreOf(second), next);
      assertEquals(await statesOf(home), ["responded", "new"]);

      // Once the server no longer lists it, the row still keeps the next one in its place.
      const aged = home.read("pings/me.receipts").replace(/"ts":"\d{4}/, '"ts":"2001');
      home.write("pings/me.receipts", aged);
      home.write("pings/you.inbox", questionLines({}, {}, {}).split("\n")[2] + "\n");
      await shows(page, "make step2");
      assertEquals(await centreOf(second), next);
    },
  );
}

browserTest(
  "a question that expires keeps its place, and a late answer is told so",
  async ({ home, page }) => {
    const expires = new Date(Date.now() + 6000).toISOString();
    home.write("pings/me.inbox", questionLines({ expires }, {}));
    await shows(page, "make step1");
    const second = button(rowOf(page, 1), "Allow");
    const next = await centreOf(second);
    await shows(rowOf(page, 0), "Denied: no answer");
    assertEquals(await centreOf(second), next);
    // As from a page that has not heard yet.
    await rowOf(page, 0).locator("button[value=allow]").dispatchEvent("click");
    await shows(page, "Too late: it was denied");
    assertEquals(await statesOf(home), ["handled", "new"]);
  },
);

browserTest(
  "a button that lands where another question's was takes no tap at first",
  async ({ home, page }) => {
    const [first, second] = questionLines({}, {}).split(/(?<=\n)/);
    home.write("pings/me.inbox", second);
    await shows(page, "make step1");
    const paused = page.locator("#questions li:first-child button:disabled").first().waitFor();
    home.write("pings/you.inbox", first);
    await paused;
    await button(rowOf(page, 0), "Deny").click();
    await waitFor("the answer", () => home.has("pings/you.receipts"));
  },
);

browserTest("a question stays on Now behind any number of newer pings", async ({ home, page }) => {
  const others = Array.from(
    { length: 150 },
    (_, at) => line(`other ${at}`, { type: "NEEDS-RESPONSE" }),
  );
  home.write("pings/me.inbox", questionLines({}) + others.join(""));
  await shows(page.locator("#open-pings"), "other 149");
  await shows(page.locator("#questions"), "make step0");
});
