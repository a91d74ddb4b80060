import { assertAlmostEquals, assertEquals } from "@std/assert";
import { ClaudeSession } from "../../support/claude_session.ts";
import { line } from "../../support/inbox.ts";
import { waitFor } from "../../support/wait.ts";
import { browserTest, configureHome, send, shows, titled } from "./visit.ts";

function rowWith(page, text: string) {
  return page.locator("#ping-rows > li", { hasText: text });
}

browserTest(
  "a webhook shows up live, and then its way to an agent",
  async ({ home, page, open }) => {
    await open("pings");
    await shows(page, "agent-watcher send foreman hello");
    const collector = await home.collector();
    await collector.post("/ci", { text: "the build failed" });
    const row = rowWith(page, "the build failed");
    await row.locator("summary").click();
    await shows(row, "webhook:/ci");
    await shows(row, "Not shown yet");
    await titled(page, "(1) Pings");

    await new ClaudeSession(home, "session-1").hook("UserPromptSubmit", { prompt: "hi" });
    await shows(row, "via UserPromptSubmit");
    await shows(row, "Not answered yet");
  },
);

browserTest("a response from the page reaches the sender", async ({ home, page, open }) => {
  const id = await send(home, "may I merge?", "--type", "NEEDS-RESPONSE");
  await open("pings?inbox=bob&show=open");
  await rowWith(page, "may I merge?").locator("summary").click();
  await page.getByRole("textbox", { name: "Response" }).fill("yes,\nafter lunch");
  await page.keyboard.press("Control+Enter");
  await shows(page, "No open pings");
  await page.locator("#ping-rows > li").waitFor({ state: "detached" });
  const [{ from, payload, source }] = home.pings("web");
  assertEquals([from, payload, source], ["bob", "yes,\nafter lunch", `reply:${id}`]);

  await open(`pings/bob/${id}`);
  await shows(page, "via dashboard");
  await shows(page.locator("blockquote"), "after lunch");
});

browserTest("a ping is sent and acknowledged by keyboard alone", async ({ home, page }) => {
  const press = async (keys: string) => {
    for (const key of keys.split(" ")) await page.keyboard.press(key);
  };
  await press("c b o b Tab End Tab");
  await page.keyboard.type("restart at noon");
  await press("Tab Space Control+Enter");
  await shows(page, /^Sent ping-\w+ to bob\. Warning: nothing is known to read "bob"/);
  const [{ from, type, priority, payload }] = home.pings("bob");
  assertEquals([from, type, priority, payload], [
    "foreman",
    "ACK-REQUEST",
    "urgent",
    "restart at noon",
  ]);

  await titled(page, "(1) Now");
  await press("2");
  await page.waitForURL(/pings$/);
  await press("j Enter Tab Tab Tab Tab Enter");
  await titled(page, "Pings");
  assertEquals((await home.json(["inbox", "--all", "--as", "bob"]))[0].state, "acked");
});

browserTest("a ping that is refused stays in its form", async ({ page }) => {
  await page.getByRole("button", { name: "Send a ping" }).click();
  await page.getByLabel("To", { exact: true }).fill("a/b");
  await page.getByLabel("Message").fill("long words");
  await page.getByRole("button", { name: "Send", exact: true }).click();
  await shows(page, "must be a name, not a path");
  assertEquals(await page.getByLabel("Message").inputValue(), "long words");
});

browserTest("updates leave typing, focus, scroll and folds alone", async ({ home, page, open }) => {
  const old = Array.from({ length: 45 }, (_, n) => line(`old ${n}.`, { type: "NEEDS-RESPONSE" }));
  home.write("pings/bob.inbox", old.join(""));
  await open("pings?show=open");
  const row = rowWith(page, "old 10.");
  await row.locator("summary").click();
  const field = row.getByRole("textbox");
  await field.fill("half a thought");
  await page.keyboard.press("ArrowLeft");
  const { y } = await field.boundingBox();

  await send(home, "a newer one");
  await shows(page, "a newer one");
  assertAlmostEquals((await field.boundingBox()).y, y, 2);

  // Not even when the row leaves the list, because someone else closed it.
  await home.run(["handled", JSON.parse(old[10]).id, "--as", "bob"]);
  await page.locator("[data-gone]").waitFor();
  await page.keyboard.type("!");
  assertEquals(await field.inputValue(), "half a though!t");
});

browserTest(
  "a page that can no longer be built says so, and keeps a draft",
  async ({ home, page, open }) => {
    await open(`pings/bob/${await send(home, "may I merge?")}`);
    await page.getByRole("textbox", { name: "Response" }).fill("not yet");
    Deno.removeSync(home.path("pings/bob.inbox"));
    await shows(page, "Cannot update this page");
    assertEquals(await page.getByRole("textbox", { name: "Response" }).inputValue(), "not yet");
  },
);

browserTest(
  "older pings are a page away, and a long one whole on its own",
  async ({ home, page, open }) => {
    const newer = Array.from({ length: 50 }, (_, n) => line(`newer ${n}`));
    home.write("pings/bob.inbox", line(`${"word ".repeat(2000)}the end`) + newer.join(""));
    await open("pings");
    await page.getByRole("link", { name: "Older" }).click();
    await rowWith(page, "word word").locator("summary").click();
    await page.getByRole("link", { name: "Show all 10,007 characters" }).click();
    await shows(page, "the end");
  },
);

browserTest("failures show their reason, and go through once fixed", async ({ home, page }) => {
  const collector = await home.collector();
  await collector.post("/ci", { title: "no text here" });
  await collector.post("/ci", { junk: true });
  home.write("incoming/note.json", '{"recipent":"bob"}');
  await page.getByRole("link", { name: "3 events gave no ping" }).click();
  const [requests, letters] = [page.locator("#failed-requests"), page.locator("#dead-letters")];
  await shows(requests, "Cannot read properties of undefined");
  await shows(letters, 'unknown key "recipent"');

  page.once("dialog", (dialog) => dialog.accept());
  await requests.getByRole("button", { name: "Discard" }).first().click();
  await titled(page, "(2) Failures");
  await requests.getByRole("button", { name: "Try again" }).click();
  await shows(page, "It failed again");
  configureHome(home, "({ body }) => body.title");
  await requests.getByRole("button", { name: "Try again" }).click();
  await shows(page, "1 ping sent");

  home.write(
    "incoming/.dead-letter/note.json",
    '{"recipient":"bob","type":"INFO","payload":"mended"}',
  );
  await letters.getByRole("button", { name: "Try again" }).click();
  await shows(page, "Nothing has failed");
  await waitFor("both pings", () => home.pings("bob").length === 2);
  assertEquals(home.pings("bob").map(({ payload }) => payload), ["no text here", "mended"]);
});
