// What was done with bbbfdbc to make its snapshot. The tests ask about these same things.
import { assertEquals } from "@std/assert";
import { createHmac } from "node:crypto";
import { ClaudeSession } from "../support/claude_session.ts";
import { startDashboard } from "../support/dashboard.ts";
import type { Home } from "../support/home.ts";
import { standInManagers } from "../support/stand_ins.ts";
import { waitFor } from "../support/wait.ts";

export const AGENTS = [
  "claude",
  "codex",
  "gemini",
  "qwen",
  "copilot",
  "opencode",
  "cursor",
  "droid",
  "windsurf",
];

const SECRET = "an invented secret";

const CONFIG = `import type { Config } from "./agent-watcher.d.ts";

export default {
  agent: "foreman",
  inbox_dir: "~/pings",
  state_dir: "~/state",
  delivery: { max_wakes_per_hour: 1 },
  activity: { prices: { "house-model": { input: 2, output: 10 } } },
  sources: {
    webhook: {
      listen: "127.0.0.1:0",
      routes: {
        "/deploy": { recipient: "bob", type: "INFO", payload_template: "{{ .app }} is live" },
        "/order": {
          recipient: "bob",
          type: "INFO",
          payload_template: "order {{ .n }}",
          dedupe_key: "{{ .n }}",
        },
        "/github": {
          sender: "github",
          secret: { env: "FORGE_SECRET" },
          recipient: "bob",
          type: "INFO",
          payload_template: "{{ .issue.title }}",
          keep_body: true,
        },
        "/fragile": {
          recipient: "bob",
          type: "INFO",
          payload: ({ body, headers, query }) => {
            if (!Deno.env.has("MENDED")) throw new Error("not mended yet");
            return [body.text, headers["x-shard"], query.try].join();
          },
        },
      },
    },
    drop_folder: { path: "~/incoming" },
    custom: {
      chime: async ({ emit }) => {
        await emit({ recipient: "bob", type: "INFO", payload: "chime", dedupe_key: "once" });
        console.error("the chime is over");
      },
    },
    agents: {
      rules: [
        { on: "awaiting_input", recipient: "desk", type: "INFO" },
        { on: "unanswered", recipient: "desk", type: "INFO" },
      ],
    },
  },
} satisfies Config;
`;

export const ENV = { FORGE_SECRET: SECRET };

interface Collector {
  post(path: string, body: unknown, headers?: Record<string, string>): Promise<{ status: number }>;
}

/** A delivery of each kind that is known again by a key. Gives the statuses. */
export async function deliver({ post }: Collector, n: number) {
  const issue = JSON.stringify({ action: "opened", issue: { title: `leak ${n}` } });
  const answers = [
    await post("/deploy", { app: `app ${n}` }, { "Idempotency-Key": `deploy-${n}` }),
    await post("/order", { n }),
    await post("/github", issue, {
      "X-GitHub-Event": "issues",
      "X-GitHub-Delivery": `delivery-${n}`,
      "X-Hub-Signature-256": `sha256=${createHmac("sha256", SECRET).update(issue).digest("hex")}`,
    }),
  ];
  return answers.map(({ status }) => status);
}

/** The session whose log is still there, as far as the release read it. */
export function loggedSession(home: Home) {
  return new ClaudeSession(home, "log-kept", { at: "2026-05-06T12:00:00Z" })
    .prompt("Fix the login redirect")
    .tool("Bash", { command: "make check" }, "connection refused", true)
    .tool("Edit", { file_path: "/code/api/login.ts" }, "edited")
    .reply("The redirect works now.", "house-model");
}

export function hook(home: Home, agent: string, as: string, session: string, event: string) {
  const payload = { hook_event_name: event, session_id: session, cwd: "/code/shop" };
  return home.run(["hook", agent, "--as", as], { stdin: JSON.stringify(payload) });
}

export async function succeed(home: Home, ...args: string[]) {
  const { code, stderr } = await home.run(args);
  assertEquals(code, 0, stderr);
}

async function exchangePings(home: Home) {
  const send = async (text: string, type: string, ...flags: string[]) =>
    (await home.json(["send", "foreman", text, "--type", type, "--as", "ann", ...flags])).id;
  await send("seen news", "INFO");
  await send("seen question", "NEEDS-RESPONSE");
  await hook(home, "claude", "foreman", "reader", "UserPromptSubmit");
  await hook(home, "claude", "foreman", "reader", "SessionEnd");
  await succeed(home, "respond", await send("which port?", "NEEDS-RESPONSE"), "8080");
  await succeed(home, "ack", await send("please confirm", "ACK-REQUEST"));
  await succeed(home, "handled", await send("never mind", "NEEDS-RESPONSE"));
  await send(`naïve <b> & "日本語" 🚀\nsecond line`, "INFO", "--sentinel", "/code/notes.txt");
  await send("fresh alarm", "ACK-REQUEST", "--urgent");
  await succeed(home, "inbox");

  // The hour's one wake-up is spent.
  await succeed(home, "send", "sleeper", "first knock");
  await hook(home, "claude", "sleeper", "woken", "Stop");
  await hook(home, "claude", "sleeper", "woken", "SessionEnd");
  await hook(home, "codex", "coder", "idle-codex", "Stop");
}

async function fillJournal(home: Home) {
  loggedSession(home);
  new ClaudeSession(home, "log-gone", { at: "2026-05-05T09:00:00Z", project: "web" })
    .prompt("Port the café page")
    .tool("Write", { file_path: "/code/web/cafe.html" }, "written")
    .reply("Ported, with a zeppelin.", "unheard-of-model");
  await succeed(home, "search", "zeppelin");
  Deno.removeSync(home.path(".claude/projects/code/log-gone.jsonl"));
  await new ClaudeSession(home, "waits", { project: "docs", as: "nobody" }).askApproval();
}

async function collect(home: Home) {
  const collector = await home.collector([], { env: ENV });
  await collector.printed(/the chime is over/);
  assertEquals(await deliver(collector, 1), [202, 202, 202]);
  const failed = await collector.post("/fragile?try=3", { text: "déjà vu" }, { "X-Shard": "7" });
  assertEquals(failed.status, 500);
  home.write("incoming/good.json", `{"recipient":"bob","type":"INFO","payload":"dropped"}`);
  home.write("incoming/bad.json", `{"recipient":"bob","type":"SHOUT","payload":"set aside"}`);
  await waitFor(
    "the drops and the rules",
    () =>
      !home.has("incoming/good.json") && home.has("incoming/.dead-letter/bad.json.reason") &&
      home.pings("desk").length === 3 && [...Deno.readDirSync(home.path("state/rules"))].length > 1,
  );
  assertEquals(await collector.stop(), 0);
}

async function signIn(home: Home) {
  const dashboard = await startDashboard(home);
  const { cookie, base } = dashboard;
  home.write("browser.json", JSON.stringify({ path: new URL(base).pathname, cookie }));
  await dashboard.stop();
}

async function install(home: Home) {
  home.write(
    ".claude/settings.json",
    `{"model":"mine","hooks":{"Stop":[{"hooks":[{"type":"command","command":"echo mine"}]}]}}\n`,
  );
  await succeed(home, "connect", ...AGENTS);
  home.write("it's mine/own.yaml", "agent: x\ninbox_dir: ~/pings\nsources: { drop_folder: {} }\n");
  const project = ["--project", "it's mine", "--as", "guest", "--config", "it's mine/own.yaml"];
  await succeed(home, "connect", "claude", ...project);
  Deno.mkdirSync(home.path("channel"));
  await succeed(home, "connect", "claude", "--project", "channel", "--channel");

  home.write(".config/agent-watcher/env", `FORGE_SECRET="${SECRET}"\n`);
  for (const manager of ["systemd", "launchd"]) {
    await succeed(home, "service", "install", "--no-start", "--manager", manager);
  }
}

export async function useTheRelease(home: Home) {
  home.write(".config/agent-watcher/collector.config.ts", CONFIG);
  standInManagers(home);
  await exchangePings(home);
  await fillJournal(home);
  await collect(home);
  await signIn(home);
  await install(home);

  // Last, so that nothing takes these in.
  const spooled = new ClaudeSession(home, "spooled", { project: "spool", as: "nobody" });
  const call = { tool_name: "Bash", tool_use_id: "call-1", tool_input: { command: "ls attic" } };
  await spooled.hook("UserPromptSubmit", { prompt: "Count the lanterns" });
  await spooled.hook("PreToolUse", call);
  await spooled.hook("PostToolUse", { ...call, tool_response: { stdout: "nine lanterns" } });
  await spooled.hook("SessionEnd");
}
