import { assert, assertEquals, assertMatch, assertStringIncludes } from "@std/assert";
import * as fc from "fast-check";
import { marked } from "marked";
import { costsCsv } from "../../../src/activity/reports/export/costs_csv.ts";
import { render, words } from "../../../src/activity/reports/export/document.ts";
import { sumSpend } from "../../../src/activity/reports/spend.ts";
import { ClaudeSession } from "../../support/claude_session.ts";
import { Home } from "../../support/home.ts";
import { WarmHome } from "../../support/warm_home.ts";

function homeWithWork() {
  const home = new WarmHome();
  home.configure();
  new ClaudeSession(home, "aaaa1111-api")
    .prompt("Fix the login redirect")
    .tool("Bash", { command: "npm test" }, "connection refused", true)
    .tool("Edit", { file_path: "/code/api/src/login.ts" }, "done")
    .reply("It works now.\n```\nnpm start\n```");
  new ClaudeSession(home, "bbbb2222-web", { at: "2026-05-08T09:00:00Z", project: "=web" })
    .prompt("Draw a logo")
    .reply("Here it is", "home-grown");
  return home;
}

Deno.test("export gives a session as Markdown, with its steps folded", async () => {
  await using home = homeWithWork();
  const { stdout } = await home.run(["export", "aaaa"]);
  assertEquals(stdout.trimEnd().split("\n\n"), [
    "## `Fix the login redirect`",
    "`api` · `main` · `claude` · `claude-sonnet-4-6` · 2026-05-06 12:00 · `aaaa1111-api`",
    "| Length | Prompts | Tool calls | Errors | Tokens | Cost |\n" +
    "| --: | --: | --: | --: | --: | --: |\n| 5s | 1 | 2 | 1 | 3.3k | $0.01 |",
    "**Prompt, 12:00**",
    "```text\nFix the login redirect\n```",
    "<details><summary>2 steps, 1 failed</summary>",
    "```text\nshell npm test  (failed)\nedit src/login.ts\n```",
    "</details>",
    "**Reply, 12:00**",
    "````text\nIt works now.\n```\nnpm start\n```\n````",
  ]);
  assertEquals((await home.run(["timeline", "aaaa", "--format", "md"])).stdout, stdout);
  const full = await home.run(["export", "aaaa", "--full", "--limit", "3"]);
  assertMatch(full.stdout, /The last 3 of 4 steps[^]*> connection refused/);
  assertEquals((await home.run(["export", "aaaa", "--format", "md", "--json"])).code, 2);
});

Deno.test("a digest has every day of its period, and each project", async () => {
  await using home = homeWithWork();
  const period = ["--since", "2026-05-06", "--until", "2026-05-08"];
  const { stdout } = await home.run(["summary", ...period, "--format", "md"]);
  assertStringIncludes(
    stdout,
    "| 2026-05-06 | $0.01 |\n| 2026-05-07 | - |\n| 2026-05-08 | unpriced |",
  );
  assertStringIncludes(
    stdout,
    "- `Fix the login redirect` · `claude` · `main` · 5s\n\nChanged `src/login.ts`",
  );
  assertStringIncludes(stdout, "### `=web`");
});

Deno.test("costs as CSV has the table's rows", async () => {
  await using home = homeWithWork();
  const { stdout } = await home.run(["costs", "--by", "project", "--format", "csv"]);
  assertEquals(stdout.split("\r\n").slice(1), [
    "api,3000,300,0,0,3300,0,0.013500,claude-sonnet-4-6",
    "'=web,1000,100,0,0,1100,1100,,home-grown",
    "",
  ]);
});

Deno.test("no name in a CSV opens a formula, however the cells are split", () => {
  const names = [
    "=1+1",
    "+1",
    "-1",
    "@SUM(A1)",
    "\t=1",
    "＝1",
    "a;=1",
    'a;"=1',
    "a\r\n=1",
    "größe",
  ];
  const rows = names.map((key) => ({ ...sumSpend([]), key, models: [key] }));
  const csv = costsCsv({ rows, totals: sumSpend([]), unpriced_models: [] }, "project");
  assert(csv.startsWith("\ufeffproject,"));
  assertEquals(csv.trimEnd().split("\r\n").length, names.length + 1);
  assertEquals(csv.split(/[,;\n]/).filter((cell) => /^["\s]*[=+\-@＝]/.test(cell)), []);
});

Deno.test("outside text is only ever code in Markdown, wherever it stands", async () => {
  const piece = fc.constantFrom(
    ...["`", "```", "~~~", "\n", "\n\n", "\r", " ", "|", "\\", "# ", "<img src=x>", "</details>"],
    ...["![a](http://a.example)", "@all", "**", "&lt;"],
  );
  const outside = fc.array(piece, { maxLength: 12 }).map((pieces) => pieces.join("Z"));
  const property = fc.asyncProperty(outside, async (text) => {
    const line = [text, words(" · "), text];
    const markdown = await render({
      title: line,
      blocks: [
        { kind: "note", line },
        { kind: "list", items: [line] },
        { kind: "chart", title: "Cost", bars: [{ label: line, value: 1, figure: "$1" }] },
        { kind: "message", heading: "Prompt", text, isPrompt: true },
        {
          kind: "fold",
          summary: "1 step",
          entries: [{ label: "shell", text, output: text, isFailed: false }],
        },
      ],
    }, "md");
    const ours = marked.parse(markdown).replace(/<code[^>]*>[^<]*<\/code>/g, "");
    assertEquals(ours.match(/Z|<img|<a |@|`/g), null);
    assertEquals(ours.match(/<\/details>|<td/g), ["<td", "<td", "</details>"]);
  });
  await fc.assert(property, { seed: 1, numRuns: 300 });
});

Deno.test("a saved session holds no key that was named in it, and says to read it first", async () => {
  await using home = new Home();
  home.configure();
  const key = "9f3b7c1e5a2d4086b1c7e9d05f3a8b62";
  new ClaudeSession(home, "aaaa1111-api")
    .prompt(`Here's my weather API key:\n\n${key}`)
    .tool("Bash", { command: `./weather ${key}` }, `refused: ${key}`, true)
    .reply(`The service does not know ${key}.`);
  for (const format of ["md", "html"]) {
    const { stdout, stderr } = await home.run(["export", "aaaa", "--full", "--format", format]);
    assertStringIncludes(stdout, "does not know [masked]");
    assert(!stdout.includes(key));
    assertStringIncludes(stderr, "Read it before you pass it on");
  }
});
