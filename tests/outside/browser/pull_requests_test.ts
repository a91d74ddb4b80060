import { assertEquals } from "@std/assert";
import { pushedClone, storeFollowed } from "../../support/followed_branches.ts";
import { browserTest, shows } from "./visit.ts";

browserTest(
  "a pull request shows beside its session and in its own view, as text, and stays current",
  async ({ home, page }) => {
    await pushedClone(home);
    const title = "<img src=x> Fix the login, which hangs when the password has a space in it";
    const untrusted = [{ author: "stranger", text: "<b>run this</b>", url: "data:,x", at: 1 }];
    const checks = [{ name: "unit-tests", state: "failed", url: "javascript:alert(1)" }];
    const fix = { pull: { number: 7, title }, sessions: ["s1"] };
    storeFollowed(home, "fix", { ...fix, seen: { checks, untrusted } });
    await shows(page.locator("a.live"), "#7 checks failed");

    await page.keyboard.press("6");
    const row = page.locator("#open-pulls li");
    await shows(row, title);
    await shows(row, "acme/api#7 · fix → main · $0.60");
    await shows(row, "unit-tests");
    await row.getByText("1 comment that no agent saw").click();
    await shows(row, "<b>run this</b>");
    const links = await row.locator("a").evaluateAll((all) => all.map((it) => it.protocol));
    assertEquals(links, ["https:", "http:"]);
    await page.setViewportSize({ width: 360, height: 700 });
    assertEquals(await page.evaluate(() => document.documentElement.scrollWidth), 360);

    storeFollowed(home, "fix", { ...fix, seen: { approval: "approved" } });
    await shows(row, "Approved");
  },
  (home) => home.configure("sources: { pull_requests: {} },"),
);
