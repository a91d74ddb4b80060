import { createTwoFilesPatch, FILE_HEADERS_ONLY } from "diff";
import {
  CLIENT_NAMES,
  type ClientName,
  EXTRA_NAMES,
  type ExtraName,
} from "../agents/extras/extra.ts";
import { backupPathOf, type Edit } from "../setup/connect/edit_settings.ts";
import {
  applyPlanned,
  type Client,
  COMMAND_HOLDS,
  loadClient,
  planClient,
  type Wish,
} from "../setup/connect/plan.ts";
import { unlessMissing, UsageError, UserError } from "../support/errors.ts";
import { expandPath, tildePath } from "../support/folders.ts";
import { basename, dirname } from "../support/paths.ts";
import { print, printNote } from "../support/stdio.ts";
import { paint, safeText } from "../support/terminal.ts";
import { agentNamed } from "./agent_argument.ts";
import type { Args, Option } from "./command.ts";

export const EDIT_OPTIONS: Record<string, Option> = {
  "project": { value: "DIR", help: "That project's settings, not the user's" },
  "dry-run": { help: "Show the changes as a diff, and write nothing" },
};

export function projectOf(args: Args): string | undefined {
  const named = args.text("project");
  if (named === undefined) return undefined;
  const folder = expandPath(named, Deno.cwd());
  if (unlessMissing(() => Deno.statSync(folder))?.isDirectory) return folder;
  throw new UsageError(`the project ${folder} is not a folder`, "Check the path after --project.");
}

export function clientNamed(word: string): ClientName {
  return CLIENT_NAMES.find((name) => name === word) ?? agentNamed(word);
}

export function namedExtras(args: Args): ExtraName[] {
  return EXTRA_NAMES.filter((name) => args.flag(name));
}

export function printDiff(
  { file: { path }, before, after = "" }: {
    file: { path: string };
    before: string;
    after?: string;
  },
): void {
  const options = { context: 2, headerOptions: FILE_HEADERS_ONLY };
  const patch = createTwoFilesPatch(path, path, before, after, undefined, undefined, options);
  for (const line of safeText(patch).trimEnd().split("\n")) {
    print(line[0] === "+" ? paint("green", line) : line[0] === "-" ? paint("red", line) : line);
  }
}

function describeEdit({ file: { path, holds }, after, original, restored }: Edit): string {
  const backup = original ? `, backed up as ${basename(backupPathOf(path))}` : "";
  const done = after === undefined ? "deleted" : restored ? "restored" : "wrote";
  return `  ${holds}: ${done} ${tildePath(path)}${backup}`;
}

/** A line a file, and one for all slash commands. */
function describeEdits(edits: Edit[]): string[] {
  const commands = edits.filter(({ file }) => file.holds === COMMAND_HOLDS);
  const lines = edits.filter((edit) => !commands.includes(edit)).map(describeEdit);
  if (commands.length === 0) return lines;
  const folder = tildePath(dirname(commands[0].file.path.replace(/\/SKILL\.md$/, "")));
  const done = commands[0].after === undefined ? "deleted from" : "wrote to";
  return [...lines, `  ${COMMAND_HOLDS}: ${done} ${folder}`];
}

/** What `connect` and `disconnect` do differently. */
interface AgentChange {
  /** Says the state that it leaves an agent in. */
  outcome: string;
  wishFor(client: Client): Wish | Promise<Wish>;
  notesOf?(client: Client): Promise<string[]>;
}

async function editAgent(name: ClientName, change: AgentChange, args: Args): Promise<void> {
  const client = await loadClient(name, projectOf(args));
  const { edits, notes } = planClient(client, await change.wishFor(client));
  const title = paint("bold", client.setup.title);
  if (edits.length === 0) print(`${title}: already ${change.outcome}; nothing to change`);
  else if (args.flag("dry-run")) edits.forEach(printDiff);
  else {
    edits.forEach(applyPlanned);
    print([`${title}: ${change.outcome}`, ...describeEdits(edits)].join("\n"));
  }
  // A dry run still says what an extra would mean.
  if (!args.flag("dry-run")) notes.push(...await change.notesOf?.(client) ?? []);
  for (const note of notes) print(safeText(`  - ${note}`));
}

/** One agent's fault does not keep the others from their change. Returns the exit code. */
export async function editEach<Name extends string>(
  agents: readonly Name[],
  edit: (agent: Name) => Promise<void>,
): Promise<number> {
  let exitCode = 0;
  for (const agent of new Set(agents)) {
    try {
      await edit(agent);
    } catch (error) {
      if (!(error instanceof UserError)) throw error;
      printNote(safeText(`agent-watcher: ${agent}: ${error.message}\n  ${error.hint}`));
      exitCode = 1;
    }
  }
  return exitCode;
}

export function editAgents(
  agents: readonly ClientName[],
  change: AgentChange,
  args: Args,
): Promise<number> {
  return editEach(agents, (agent) => editAgent(agent, change, args));
}
