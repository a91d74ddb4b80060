// The MCP tools that read the journal and the checkpoints. What answers them loads at first use.
import type { McpServer } from "@modelcontextprotocol/sdk/server/mcp";
import * as z from "zod";
import { KNOWN_AGENTS } from "../agents/names.ts";
import type { Settings } from "../config/settings.ts";
import { messageOf, UserError } from "../support/errors.ts";
import { expandPath } from "../support/folders.ts";
import { load } from "../support/own_files.ts";
import { safeLine } from "../support/terminal.ts";
import { formatListing } from "./journal_answer.ts";
import { resultOf } from "./ping_tools.ts";

const MAX_ERROR_LENGTH = 1000;

const word = z.string().max(4096);
const FILTER = {
  agent: z.string().optional().describe(`${KNOWN_AGENTS.join(", ")}, or any other`),
  project: word.optional().describe('A name, or a folder such as "."'),
  since: word.optional().describe("Such as 2026-05-06, yesterday, week, 12h or 7d"),
  until: word.optional(),
};
const limit = (usual: number): z.ZodDefault<z.ZodInt> => z.int().min(1).max(200).default(usual);
const offset = z.int().min(0).default(0);

/** Every session carries these descriptions in its context, so they are short. */
const TOOLS = {
  status: {
    description: "The coding agents' live sessions on this machine: who works, and who waits.",
    input: z.object(FILTER),
  },
  sessions: {
    description: "Past and present sessions of every coding agent here, the latest first.",
    input: z.object({ ...FILTER, limit: limit(20), offset }),
  },
  timeline: {
    description: "What one session did: its prompts, replies, tool calls, subagents and pings.",
    input: z.object({
      id: word.describe('A session\'s id or its start, or "last"'),
      full: z.boolean().default(false).describe("Longer texts, and tools' output"),
      limit: limit(50),
      offset: z.int().default(0).describe("Negative counts from the end"),
      ...FILTER,
    }),
  },
  search: {
    description: "Searches every agent's prompts, replies and tool calls, the latest first.",
    input: z.object({
      text: z.string().describe('Words that must all occur, or a "quoted phrase"'),
      kind: z.enum(["prompt", "reply", "tool", "error", "note"]).optional(),
      limit: limit(20),
      offset,
      ...FILTER,
    }),
  },
  summary: {
    description:
      "What the agents did in a period: totals, then each session and its changed files.",
    input: z.object({
      period: word.optional().describe("today (the default), yesterday, week, month, a date or 7d"),
      compare: z.boolean().default(false).describe("Adds the totals of the period before"),
      ...FILTER,
    }),
  },
  costs: {
    description: "The agents' tokens, and US dollars at list prices.",
    input: z.object({
      by: z.enum(["day", "week", "month", "session", "model", "project", "branch", "agent"])
        .default("day"),
      ...FILTER,
    }),
  },
  export: {
    description: "One session as Markdown, fit to paste into a pull request.",
    input: z.object({
      id: word.describe('A session\'s id or its start, or "last"'),
      limit: limit(30).describe("How many of its last steps"),
      ...FILTER,
    }),
  },
  quota: {
    description: "How much of each subscription rate-limit window is used, and when it resets.",
    input: z.object({ agent: FILTER.agent }),
  },
  plans: {
    description: "The plans and to-do lists that agents wrote, the latest first.",
    input: z.object({
      text: z.string().optional().describe("Words that must all occur"),
      session: word.optional().describe('An id or its start, or "last"'),
      limit: limit(5),
      offset,
      ...FILTER,
    }),
  },
  query: {
    description: "Runs one read-only SQLite SELECT on the journal. Without sql, lists its tables.",
    input: z.object({ sql: z.string().max(20_000).optional(), ...FILTER }),
  },
};

export type ToolName = keyof typeof TOOLS;
export type ToolInputs = { [Name in ToolName]: z.infer<typeof TOOLS[Name]["input"]> };

type Result = { content: [{ type: "text"; text: string }]; isError?: boolean };

async function call(settings: Settings, name: ToolName, input: unknown): Promise<Result> {
  try {
    const { answer } = await load<typeof import("./journal_queries.ts")>(
      "./journal_queries.ts",
      import.meta.url,
    );
    const text = await answer(settings, name, input as ToolInputs[ToolName]);
    return { content: [{ type: "text", text }] };
  } catch (error) {
    const hint = error instanceof UserError && error.hint ? `. ${error.hint}` : "";
    const text = safeLine(messageOf(error) + hint, MAX_ERROR_LENGTH);
    return { content: [{ type: "text", text }], isError: true };
  }
}

/** Adds a read-only tool for each journal command. No log is read until one is called. */
export function registerJournalTools(server: McpServer, settings: Settings): void {
  for (const name of Object.keys(TOOLS) as ToolName[]) {
    const { description, input } = TOOLS[name];
    const annotations = { readOnlyHint: true, openWorldHint: false };
    server.registerTool(
      name,
      { description, inputSchema: input.shape, annotations },
      (args: unknown) => call(settings, name, args),
    );
  }
}

const MAX_PROMPT_LENGTH = 1500;

const inputSchema = {
  target: z.string().min(1).max(4096).describe("A commit, FILE, FILE:LINE or FILE:FIRST-LAST"),
  folder: z.string().max(4096).default(".").describe("Where to look, if not where you started"),
};

async function answer(settings: Settings, folder: string, target: string): Promise<string> {
  const { explain } = await load<typeof import("../activity/checkpoints/explain/explain.ts")>(
    "../activity/checkpoints/explain/explain.ts",
    import.meta.url,
  );
  const { sessions, ...about } = await explain(settings, expandPath(folder, Deno.cwd()), target);
  return formatListing({ about, rows: sessions, maxTextLength: MAX_PROMPT_LENGTH });
}

export function registerExplainTool(server: McpServer, settings: Settings): void {
  server.registerTool("explain", {
    description: "Why code is as it is: the agents' sessions and the prompts that wrote it.",
    inputSchema,
    annotations: { readOnlyHint: true, openWorldHint: false },
  }, ({ target, folder }) => resultOf(() => answer(settings, folder, target)));
}
