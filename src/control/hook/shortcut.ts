// The shortcut: while a session's tool events need nothing but recording, hook.sh puts them aside
// and the program never starts. The full hook allows that with a permit, a few files whose terms
// the script can check with no program but the shell.
import { reflogEnd, reflogPath } from "../../activity/commits/reflog.ts";
import { exclusionTest } from "../../activity/journal/privacy.ts";
import { RAW_VERSION, type RawFacts, rawFolder } from "../../activity/journal/raw_spool.ts";
import type { Tool } from "../../agents/activity.ts";
import { toolNamed } from "../../agents/activity_tools.ts";
import { makeFolder, writeFileAtomic } from "../../support/atomic_file.ts";
import { readTextIfAny } from "../../support/decode_text.ts";
import { unlessMissing } from "../../support/errors.ts";
import { listFolder } from "../../support/files.ts";
import { findWorkTree } from "../../support/git.ts";
import { stringOf } from "../../support/json_values.ts";
import { assetUrl } from "../../support/own_files.ts";
import { isDue } from "../delivery/due_cache.ts";
import type { DeliverySettings } from "../delivery/settings.ts";
import { type GuardSettings, mayMatch } from "../guards/guard.ts";
import { Sessions } from "../sessions/sessions.ts";
import type { DeliveryOptions } from "./handle_hook.ts";
import type { HookCall } from "./hook_call.ts";

const FORMAT_VERSION = 1;
/** Then a full hook masks what was put aside, and notes that the session lives. */
const LIFETIME_MS = 120_000;
/** A file's time comes from a clock that may be a tick behind. */
const CLOCK_TICK_MS = 10;

/** Subagents take no pings, and may work while their session is idle, so they get their own permit. */
interface Holder {
  session: string;
  thread: "main" | "subagents";
}

/** Tools by the client's own names. */
type Tools = "any" | readonly string[];

interface Terms {
  /** The arguments of the hook that it stands in for. */
  entry: readonly string[];
  cwd: string;
  /** The client's own log, which holds all that is put aside. */
  log: string;
  before: Tools;
  after: Tools;
  never: Tools;
  facts: RawFacts;
  /** It ends when one of these changes, or comes to be. */
  watched: readonly string[];
  /** From before any of those was read. */
  asOf: number;
}

function folderOf(stateDir: string): string {
  return `${stateDir}/hook-shortcut`;
}

export function shortcutScript(stateDir: string): string {
  return `${folderOf(stateDir)}/hook.sh`;
}

function permitOf(stateDir: string, { session, thread }: Holder): string | undefined {
  return /^[A-Za-z\d-]{1,100}$/.test(session)
    ? `${folderOf(stateDir)}/${session}.${thread}`
    : undefined;
}

function keepScriptCurrent(stateDir: string): void {
  const script = Deno.readTextFileSync(assetUrl("./hook.sh", import.meta.url));
  const path = shortcutScript(stateDir);
  if (readTextIfAny(path) !== script) writeFileAtomic(path, script);
}

function linesOf(stateDir: string, terms: Terms): string[] {
  const { entry, cwd, log, before, after, never, facts, watched } = terms;
  const exists = (path: string): unknown => unlessMissing(() => Deno.statSync(path));
  return [
    `${FORMAT_VERSION}`,
    entry.join(" ").replace(/ --timeout .*/, ""),
    `"cwd":${JSON.stringify(cwd)}`,
    log,
    ...[before, after, never].map((tools) => [tools].flat().join(" ")),
    rawFolder(stateDir),
    JSON.stringify(facts),
    ...[...new Set(watched)].map((path) => `${exists(path) ? "unchanged" : "absent"} ${path}`),
    "end",
  ];
}

function writeDated(path: string, text: string, time: number): void {
  const draft = `${path}.${Deno.pid}`;
  Deno.writeTextFileSync(draft, text, { mode: 0o600 });
  Deno.utimeSync(draft, new Date(time), new Date(time));
  Deno.renameSync(draft, path);
}

function grantPermit(stateDir: string, holder: Holder, terms: Terms): void {
  const permit = permitOf(stateDir, holder);
  const lines = linesOf(stateDir, terms);
  if (!permit || lines.some((line) => line.includes("\n"))) return;
  keepScriptCurrent(stateDir);
  makeFolder(rawFolder(stateDir));
  // Another of its hooks may be revoking it.
  unlessMissing(() => {
    Deno.mkdirSync(permit, { recursive: true, mode: 0o700 });
    Deno.writeTextFileSync(`${permit}/now`, "", { mode: 0o600 });
    writeDated(`${permit}/terms`, lines.join("\n") + "\n", terms.asOf - CLOCK_TICK_MS);
    writeDated(`${permit}/until`, "", terms.asOf + LIFETIME_MS);
  });
}

function revokePermit(stateDir: string, holder: Holder): void {
  const permit = permitOf(stateDir, holder);
  if (permit) unlessMissing(() => Deno.removeSync(`${permit}/terms`));
}

/** Removes the permits that have run out, however their sessions ended. */
function removeOldPermits(stateDir: string): void {
  const folder = folderOf(stateDir);
  const entries = listFolder(folder);
  for (const { name } of entries.filter(({ isDirectory }) => isDirectory)) {
    unlessMissing(() => {
      const age = Date.now() - Deno.statSync(`${folder}/${name}`).mtime!.getTime();
      if (age > LIFETIME_MS) Deno.removeSync(`${folder}/${name}`, { recursive: true });
    });
  }
}

type Settings = DeliverySettings & GuardSettings;

/** The process that answers a call. */
interface HookRun extends DeliveryOptions {
  args: readonly string[];
  startedAt: number;
  /** The files and folders whose change may change the settings. */
  configPaths(): string[];
}

/** Checkpoints take a snapshot around every other tool. */
const CHANGE_NO_FILE: readonly Tool[] = ["read", "search", "web", "plan"];

function toolsOf(
  { guards, checkpoints }: Settings,
  known: readonly string[],
): Pick<Terms, "before" | "after" | "never"> {
  const after = known.filter((name) => !checkpoints || CHANGE_NO_FILE.includes(toolNamed(name)));
  const before = after.filter((name) => !guards?.some((guard) => mayMatch(guard, name)));
  return {
    before: guards || checkpoints ? before : "any",
    after: checkpoints ? after : "any",
    // The status line shows at once who waits for a person.
    never: known.filter((name) => toolNamed(name) === "ask"),
  };
}

/** Whether a tool's end would change nothing that delivery knows, and bring no ping. */
async function isMidTurn(settings: Settings, call: HookCall, run: HookRun): Promise<boolean> {
  const { agent, session } = call;
  const identity = run.recipient.name;
  const state = new Sessions(settings.stateDir).read({ agent, session, identity });
  if (state?.phase !== "busy" || state.offered || state.hasMissedPrompt) return false;
  // A tool call is what shows that the model has read its pings, and that a rate limit is over.
  if (state.limit || state.unproven) return false;
  return run.isWatchOnly || !await isDue(settings, identity, "urgent");
}

function termsOf(settings: Settings, call: HookCall, run: HookRun): Terms | undefined {
  const { agent, cwd, dialect, caller, payload } = call;
  const { activity, inboxDir } = settings;
  const log = stringOf(payload.transcript_path);
  const project = caller.env("CLAUDE_PROJECT_DIR");
  // A user who has asked that a text is not kept does not want it put aside either.
  const isPrivate = activity.capture !== "full" || [cwd, project].some(exclusionTest(activity));
  if (!cwd || !log || isPrivate) return undefined;
  const gitDir = findWorkTree(cwd)?.gitDir;
  const identity = run.recipient.name;
  const takesPings = !run.isWatchOnly && !payload.agent_id;
  return {
    entry: run.args,
    cwd,
    log,
    ...toolsOf(settings, dialect.shortcutTools!),
    facts: {
      version: RAW_VERSION,
      agent,
      identity,
      project,
      process: caller.findProcess(),
      reflogs: gitDir ? { [gitDir]: reflogEnd(gitDir) } : {},
    },
    watched: [
      ...run.configPaths(),
      ...takesPings ? [inboxDir, `${inboxDir}/${identity}.inbox`] : [],
      ...gitDir ? [reflogPath(gitDir)] : [],
    ],
    asOf: run.startedAt,
  };
}

/** Grants, renews or revokes the session's permit, once the full hook has done its work. */
export async function reviewPermit(
  settings: Settings,
  call: HookCall,
  run: HookRun,
): Promise<void> {
  const { stateDir, checkpoints } = settings;
  const { session, payload, dialect, event: { name, moment } } = call;
  const holder: Holder = { session, thread: payload.agent_id ? "subagents" : "main" };
  if (moment === "start") removeOldPermits(stateDir);
  if (moment === "start" || moment === "end") {
    revokePermit(stateDir, { session, thread: "subagents" });
  }
  // Checkpoints must see a call of an agent's, to know that it reports them.
  const mayGrant = dialect.events[name] === "tool" || (moment === "prompt" && !checkpoints);
  const isQuiet = mayGrant && (payload.agent_id || await isMidTurn(settings, call, run));
  const terms = isQuiet ? termsOf(settings, call, run) : undefined;
  if (terms) grantPermit(stateDir, holder, terms);
  else revokePermit(stateDir, holder);
}
