import { guardsInForce } from "../../config/kept_guards.ts";
import { toolName } from "../../config/sections/guards.ts";
import type { Settings } from "../../config/settings.ts";
import { sampleCall } from "../../control/guards/call.ts";
import { describeGuard, type GuardSetting } from "../../control/guards/guard.ts";
import { judge } from "../../control/guards/judge.ts";
import { guardedSession } from "../../control/guards/read_session.ts";
import { UsageError } from "../../support/errors.ts";
import { print, printJson } from "../../support/stdio.ts";
import { didYouMean } from "../../support/suggest.ts";
import { paint, safeLine } from "../../support/terminal.ts";
import type { Args, Option } from "../command.ts";
import { textArgument } from "../text_argument.ts";

export const GUARD_OPTIONS: Record<string, Option> = {
  tool: { value: "NAME", help: "Show what the guards would say of a call to this tool" },
  input: { value: "TEXT", help: "That call's command line, path or patch; - reads stdin" },
};

const STYLES = { deny: "red", ask: "yellow", allow: "green" } as const;

/** A guard, as `check --json` prints it. */
export interface GuardOverview {
  action: string;
  matches: string;
  recipient?: string;
  timeout_seconds?: number;
}

export function guardOverview(guard: GuardSetting): GuardOverview {
  return {
    action: guard.action,
    matches: describeGuard(guard),
    recipient: guard.question?.recipient,
    timeout_seconds: guard.question?.timeoutSeconds,
  };
}

export function formatGuard(
  { action, matches, recipient, timeout_seconds }: GuardOverview,
): string {
  return `${matches} → ${action}${recipient ? ` ${recipient}, within ${timeout_seconds} s` : ""}`;
}

/** A dry run in the current folder, for a session that has done nothing yet. Nobody is asked. */
export async function tryGuards(settings: Settings, args: Args): Promise<void> {
  const [name, input] = [args.text("tool"), args.text("input")];
  if (name === undefined) throw new UsageError("--input needs --tool NAME");
  const tool = toolName.options.find((it) => it === name);
  if (!tool) {
    throw new UsageError(
      `there is no tool ${JSON.stringify(name)}`,
      didYouMean(name, toolName.options) ?? `The tools are ${toolName.options.join(", ")}.`,
    );
  }
  if (input === undefined) {
    throw new UsageError("--tool needs --input TEXT", "For example: --tool shell --input 'ls -l'");
  }
  const call = sampleCall(tool, textArgument([input]), Deno.cwd());
  const session = guardedSession(call.agent, call.agent);
  const inForce = await guardsInForce(args.text("config"), settings);
  const verdict = await judge(inForce?.guards ?? [], call, () => Promise.resolve(session));
  const { action = null, reason = null } = verdict ?? {};
  if (args.flag("json")) printJson({ action, reason });
  else if (action) print(`${paint(STYLES[action], action)}: ${safeLine(reason!)}`);
  else print("no guard decides, so the client does as usual");
}
