// Works out what `connect` and `disconnect` change in one client's files: its hooks and MCP server,
// its extras and its slash commands. Nothing is written until the whole plan stands.

import desktop from "../../agents/claude_desktop/setup.ts";
import { atListener } from "../../agents/extras/common.ts";
import {
  CLIENT_NAMES,
  type ClientName,
  COMMAND_MARK,
  type CommandFiles,
  type Extra,
  EXTRA_NAMES,
  type ExtraName,
  type Extras,
  loadExtras,
  type Setting,
  type Target,
} from "../../agents/extras/extra.ts";
import { type Change, readChanges, writeChanges } from "../../agents/extras/undo_file.ts";
import { isSameValue, type SettingsDocument } from "../../agents/settings/document.ts";
import {
  type AgentSetup,
  loadSetup,
  type Registration,
  type SettingsFile,
} from "../../agents/setup.ts";
import { SLASH_COMMANDS } from "../../agents/slash_commands.ts";
import { readTextIfAny } from "../../support/decode_text.ts";
import { UserError } from "../../support/errors.ts";
import { tildePath } from "../../support/folders.ts";
import {
  applyEdit,
  type Edit,
  editOf,
  planEdit,
  withContent,
  withoutOurs,
} from "./edit_settings.ts";

/** One client, in the user's settings or in a project's. */
export interface Client {
  name: ClientName;
  setup: AgentSetup;
  extras: Extras;
  project?: string;
}

/** What is asked for. With `connect` the extras are added, and else they are taken out. */
export interface Wish {
  connect?: { registration: Registration; target: Target };
  /** None to take out means all, and the rest of ours with them. */
  extras: readonly ExtraName[];
}

interface PlannedEdit extends Edit {
  /** The values of extras that the file then holds. Absent where it has none, nor had. */
  changes?: Change[];
}

export interface Plan {
  edits: PlannedEdit[];
  notes: string[];
}

export async function loadClient(name: ClientName, project?: string): Promise<Client> {
  const setup = name === "claude-desktop" ? desktop : await loadSetup(name);
  return { name, setup, extras: await loadExtras(name, project), project };
}

/** Those that it can take. */
function extrasOf({ extras }: Client): Map<ExtraName, Extra> {
  return new Map(EXTRA_NAMES.flatMap((name) => {
    const extra = extras[name];
    return typeof extra === "object" ? [[name, extra]] : [];
  }));
}

/** Reads every file and writes none, so that a refusal leaves none half done. */
export function planClient(client: Client, wish: Wish): Plan {
  const extras = extrasOf(client);
  const isPartial = !wish.connect && wish.extras.length > 0;
  const files = client.setup.files(client.project);
  const paths = new Set(
    [...files, ...extras.values().map(({ file }) => file)].map((it) => it.path),
  );
  const plans = [...paths].map((path): Plan => {
    const base = files.find((file) => file.path === path);
    const own = new Map(extras.entries().filter(([, { file }]) => file.path === path));
    const edits = (): Edit[] =>
      base && !isPartial ? [planEdit(base, wish.connect?.registration)] : [];
    return planExtras(own, base, wish) ?? { edits: edits(), notes: [] };
  });
  const { commands } = client.extras;
  if (commands && !isPartial) plans.push(planCommands(commands, Boolean(wish.connect)));
  const refusals = wish.extras.filter((name) => wish.connect && !extras.has(name))
    .map((name) => `No --${name}: ${client.extras[name] ?? "it has no such setting"}.`);
  return {
    edits: plans.flatMap(({ edits }) => edits).filter((it) => it.before !== it.after || it.changes),
    notes: [...plans.flatMap(({ notes }) => notes), ...refusals],
  };
}

/** A value is never in a settings file without the record of how to undo it. */
export function applyPlanned(edit: PlannedEdit): void {
  const { file: { path }, changes } = edit;
  if (!changes) return applyEdit(edit);
  const former = readChanges(path);
  if (changes.length > 0) writeChanges(path, changes);
  try {
    applyEdit(edit);
  } catch (error) {
    writeChanges(path, former);
    throw error;
  }
  if (changes.length === 0) writeChanges(path, changes);
}

export const EXTRA_TITLES: Record<ExtraName, string> = {
  "telemetry": "telemetry",
  "proxy": "API proxy",
  "wrap-mcp": "MCP proxy",
  "status-line": "status line",
};

const NEEDS_COLLECTOR = "It now needs the collector: while that is not running, it reaches no " +
  "model. Keep it up with: agent-watcher service install";

/** What the hooks and the MCP server make of a file that has no extras in it. */
function withBase(base: SettingsFile | undefined, text: string, wish: Wish): string {
  if (!wish.connect) return wish.extras.length > 0 ? text : withoutOurs(base, text);
  return base?.add(text, wish.connect.registration) ?? text;
}

/** An extra that an earlier `connect` added stays, and follows the config where it can. */
function applyExtras(
  document: SettingsDocument,
  extras: ExtrasByName,
  kept: readonly Change[],
  { connect, extras: named }: Wish,
): { changes: Change[]; notes: string[] } | UserError {
  const [changes, notes]: [Change[], string[]] = [[], []];
  for (const [name, extra] of extras) {
    let settings: Setting[] = kept.filter((change) => change.extra === name);
    const isNamed = named.includes(name);
    if (connect ? !isNamed && settings.length === 0 : isNamed || named.length === 0) continue;
    try {
      if (connect) {
        // Its upstream may have come from a variable of the shell that it was added in.
        settings = name === "proxy" && !isNamed
          ? settings.map((it) => atListener(it, connect.target))
          : extra.settings(document, connect.target);
        if (name === "proxy") notes.push(NEEDS_COLLECTOR);
        notes.push(...extra.notes?.(document, connect.target) ?? []);
      }
    } catch (error) {
      if (!(error instanceof UserError)) throw error;
      if (isNamed) return new UserError(`cannot add --${name}: ${error.message}`, error.hint);
      notes.push(`--${name} stays as it was: ${error.message}.`);
    }
    changes.push(...makeChanges(document, name, settings));
  }
  return { changes, notes };
}

/**
 * The edit of one file, of which `base` is our other part. All extras are undone, and those that
 * stay are made again, so that each is always undone from the text that it left.
 * Undefined where the file has no extras and is to get none.
 */
function planExtras(
  extras: ExtrasByName,
  base: SettingsFile | undefined,
  wish: Wish,
): Plan | undefined {
  const [first] = extras.values();
  if (!first) return undefined;
  const { path, open } = first.file;
  const recorded = readChanges(path);
  const isAdding = wish.connect && wish.extras.some((name) => extras.has(name));
  if (recorded.length === 0 && !isAdding) return undefined;

  const plan = withContent({ path }, (before, bytes): Plan | UserError => {
    const document = open(before);
    const kept = recorded.filter((change) => stillHolds(document, change));
    undoChanges(document, recorded, extras);
    const bare = recorded.length > 0 && before !== "" ? document.text : before;
    const based = withBase(base, bare, wish);
    const next = open(based);
    const applied = applyExtras(next, extras, kept, wish);
    // Thrown here, it would be taken for a fault of the file.
    if (applied instanceof UserError) return applied;
    const { changes, notes } = applied;

    const valuesOf = (list: Change[]): unknown => list.map(({ key, value }) => [key, value]);
    const isCurrent = based === bare && kept.length === recorded.length &&
      isSameValue(valuesOf(changes), valuesOf(recorded));
    if (isCurrent) return { edits: [], notes };

    const after = changes.length > 0 ? next.text : based;
    const names = new Set([...recorded, ...changes].map(({ extra }) => EXTRA_TITLES[extra]));
    const holds = [...based === bare ? [] : [base!.holds], ...names].join(", ");
    const texts = { before, theirs: withoutOurs(base, bare), after };
    return { edits: [{ ...editOf({ path, holds }, texts, bytes, base), changes }], notes };
  });
  if (plan instanceof UserError) throw plan;
  return plan;
}

/** The extras that one client can take. */
type ExtrasByName = ReadonlyMap<ExtraName, Extra>;

export function stillHolds(document: SettingsDocument, { key, value }: Setting): boolean {
  return isSameValue(document.get(key), value);
}

/** A value that is so already is not ours, and so is never undone. */
function makeChanges(
  document: SettingsDocument,
  extra: ExtraName,
  settings: readonly Setting[],
): Change[] {
  return settings.filter((it) => !stillHolds(document, it))
    .map(({ key, value }) => ({ extra, key, value, trace: document.set(key, value) }));
}

/** Puts back what was there. What the user has changed since stays as they left it. */
function undoChanges(
  document: SettingsDocument,
  changes: readonly Change[],
  extras: ExtrasByName,
): void {
  const holding = changes.filter((change) => stillHolds(document, change));
  const edited = new Set(changes.filter((it) => !holding.includes(it)).map(({ extra }) => extra));
  const ownParts = changes.filter(({ extra }) => edited.has(extra)).map(({ extra, key }) => ({
    key,
    value: extras.get(extra)?.ownPart?.(document, key),
  }));
  for (const { key, trace } of holding.toReversed()) document.undo(key, trace);
  for (const { key, value } of ownParts) {
    // No `args` is the same as none.
    if (value && !isSameValue(document.get(key) ?? [], value)) document.set(key, value);
  }
}

export const COMMAND_HOLDS = "slash commands";

/** Undefined for a file that is the user's own, or that cannot be read. */
function ourText(path: string): string | undefined {
  try {
    const text = readTextIfAny(path);
    return text === undefined ? "" : text.includes(COMMAND_MARK) ? text : undefined;
  } catch {
    return undefined;
  }
}

/** A command of the user's own by one of our names stays. */
function planCommands(files: CommandFiles, isWanted: boolean): Plan {
  const plan: Plan = { edits: [], notes: [] };
  for (const command of SLASH_COMMANDS) {
    const file = { path: files.path(command.name), holds: COMMAND_HOLDS };
    const before = ourText(file.path);
    if (before === undefined) {
      if (isWanted) plan.notes.push(`/${command.name} stays yours: ${tildePath(file.path)}`);
    } else if (isWanted || before) {
      plan.edits.push({ file, before, after: isWanted ? files.text(command) : undefined });
    }
  }
  return plan;
}

export interface ExtraInUse {
  name: ExtraName;
  extra: Extra;
  changes: Change[];
}

/** Those that `connect` has added. Throws where a record of them cannot be read. */
export function extrasInUse(client: Client): ExtraInUse[] {
  return [...extrasOf(client)].flatMap(([name, extra]) => {
    const changes = readChanges(extra.file.path).filter((change) => change.extra === name);
    return changes.length > 0 ? [{ name, extra, changes }] : [];
  });
}

export function loadClients(project?: string): Promise<Client[]> {
  return Promise.all(CLIENT_NAMES.map((name) => loadClient(name, project)));
}
