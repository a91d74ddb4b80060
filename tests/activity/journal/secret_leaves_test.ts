import { assertEquals, assertFalse, assertStringIncludes } from "@std/assert";
import { ClaudeSession } from "../../support/claude_session.ts";
import { BIN, Home } from "../../support/home.ts";
import { clientOf } from "../../support/mcp_client.ts";
import { Receiver } from "../../support/receiver.ts";
import { waitFor } from "../../support/wait.ts";

const KEY = "9f3b7c1e5a2d4086b1c7e9d05f3a8b62";

function assertMasked(text: string, ...phrases: string[]) {
  assertFalse(text.includes(KEY.slice(0, 12)), text);
  for (const phrase of phrases) assertStringIncludes(text, `${phrase} [masked]`);
}

Deno.test("a key that a session repeats is in no share, no trace and no MCP answer", async () => {
  await using home = new Home();
  await using receiver = Object.assign(new Receiver(), { answer: () => Response.json({}) });
  home.configure(`sources: { drop_folder: { path: "~/incoming" } }, checkpoints: {},
    activity: { export: { out: { url: "${receiver.url}/", text: true } } },`);
  const cwd = home.path("api");
  const sh = async (script: string) => {
    const program = home.spawn(["sh", "-ec", script]);
    assertEquals(await program.exited, 0, program.stderr);
    return program.stdout;
  };
  await sh("git init -q api");
  const session = new ClaudeSession(home, "s1", { at: Date.now() - 60_000 });
  Object.defineProperty(session, "cwd", { value: cwd });
  session.prompt(`Here's my weather API key:\n\n${KEY}`).reply(`I will use ${KEY}`);

  // A turn's prompt and a ping's answer are kept outside the journal.
  const { id } = await home.json(["send", "bob", "which one?", "--type", "NEEDS-RESPONSE"]);
  await session.hook("UserPromptSubmit", { prompt: `now try ${KEY}` });
  const call = { tool_name: "Write", tool_input: { file_path: `${cwd}/a.txt`, content: "a\n" } };
  await session.hook("PreToolUse", call);
  home.write("api/a.txt", "a\n");
  await session.hook("PostToolUse", call);
  const env = { CLAUDECODE: "1", CLAUDE_CODE_SESSION_ID: "s1" };
  await home.json(["respond", id, `I took ${KEY}`, "--as", "bob"], { env });
  await session.hook("Stop");

  await home.json(["share", "s1", "--yes"], { cwd });
  const shared = await sh("cd api; git show $(git for-each-ref --format='%(refname)')");
  assertMasked(shared, "I will use", '"prompt":"now try');

  await using client = await clientOf(home, [BIN, "mcp", "--no-push"]);
  const answer = await client.callTool({ name: "timeline", arguments: { id: "s1", full: true } });
  assertMasked(JSON.stringify(answer), "I will use", "I took");

  await home.collector();
  const sent = () => receiver.requests.map(({ text }) => text).join("\n");
  await waitFor("the spans", () => sent().includes("I took") && sent().includes("I will use"));
  assertMasked(sent(), "I will use", "I took");
});
