// When a session's next tool events need nothing but recording.
import { reflogEnd, reflogPath } from "../../activity/commits/reflog.ts";
import { findWorkTree } from "../../support/git.ts";
import { exclusionTest } from "../../activity/journal/privacy.ts";
import { RAW_VERSION } from "../../activity/journal/raw_spool.ts";
import type { Tool } from "../../agents/activity.ts";
import { toolNamed } from "../../agents/activity_tools.ts";
import { stringOf } from "../../support/json_values.ts";
import type { DeliveryOptions } from "../delivery/deliver.ts";
import { isDue } from "../delivery/due_cache.ts";
import type { HookCall } from "./hook_call.ts";
import { Sessions } from "../sessions/sessions.ts";
import type { DeliverySettings } from "../delivery/settings.ts";
import type { GuardSettings } from "../guards/guard.ts";
import { mayMatch } from "../guards/may_match.ts";
import { grantPass, type Holder, removeOldPasses, revokePass, type Terms } from "./pass.ts";

type Settings = DeliverySettings & GuardSettings;

/** The process that answers a call. */
export interface HookRun extends DeliveryOptions {
  args: readonly string[];
  startedAt: number;
  /** Those whose change may change the settings. */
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
  const identity = run.reader.name;
  const state = new Sessions(settings.stateDir).read({ agent, session, identity });
  if (state?.phase !== "busy" || state.offered || state.hasMissedPrompt) return false;
  return run.isWatchOnly || !await isDue(settings, identity, "urgent");
}

function termsOf(settings: Settings, call: HookCall, run: HookRun): Terms | undefined {
  const { agent, cwd, dialect, caller, payload } = call;
  const { activity, inboxDir } = settings;
  const log = stringOf(payload.transcript_path);
  const project = caller.env("CLAUDE_PROJECT_DIR");
  // Who has asked that a text is not kept, does not want it put aside either.
  const isPrivate = activity.capture !== "full" || [cwd, project].some(exclusionTest(activity));
  if (!cwd || !log || isPrivate) return undefined;
  const gitDir = findWorkTree(cwd)?.gitDir;
  const identity = run.reader.name;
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

/** Grants, renews or revokes the session's pass, once the full hook has done its work. */
export async function reviewPass(settings: Settings, call: HookCall, run: HookRun): Promise<void> {
  const { stateDir, checkpoints } = settings;
  const { session, payload, dialect, event: { name, moment } } = call;
  const holder: Holder = { session, thread: payload.agent_id ? "subagents" : "main" };
  if (moment === "start") removeOldPasses(stateDir);
  if (moment === "start" || moment === "end") {
    revokePass(stateDir, { session, thread: "subagents" });
  }
  // Checkpoints must see a call of an agent's, to know that it reports them.
  const mayGrant = dialect.events[name] === "tool" || (moment === "prompt" && !checkpoints);
  const isQuiet = mayGrant && (payload.agent_id || await isMidTurn(settings, call, run));
  const terms = isQuiet ? termsOf(settings, call, run) : undefined;
  if (terms) grantPass(stateDir, holder, terms);
  else revokePass(stateDir, holder);
}
