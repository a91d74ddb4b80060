import type { ExtraName, Setting } from "../../agents/extras/extra.ts";
import { atListener } from "../../agents/extras/listener.ts";
import { type Change, readChanges } from "../../agents/extras/undo_file.ts";
import { isSameValue, type SettingsDocument } from "../../agents/settings/document.ts";
import type { SettingsFile } from "../../agents/setup.ts";
import { UserError } from "../../support/errors.ts";
import { type ExtrasByName, makeChanges, stillHolds, undoChanges } from "./change_values.ts";
import { editOf, withContent, withoutOurs } from "./edit_settings.ts";
import type { Plan, Wish } from "./plan_client.ts";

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
export function planExtras(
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
