import { noteQuota } from "../../activity/journal/note_quota.ts";
import { currentAccount, quotaInStatusLine } from "../../agents/claude/quota.ts";
import { lineFigures, lineText, type Viewer } from "../../control/status_line.ts";
import { withDeadline } from "../../support/delay.ts";
import { messageOf, UsageError } from "../../support/errors.ts";
import { load } from "../../support/own_files.ts";
import { callerEnvironment } from "../../support/self.ts";
import { print, printJson, printNote, writeAllSync } from "../../support/stdio.ts";
import { safeLine } from "../../support/terminal.ts";
import type { Args } from "../command.ts";
import { type LineSettings, lineSettings } from "./line_settings.ts";
import { refreshInBackground } from "./refresh_in_background.ts";

const OTHER_OPTIONS = ["watch", "runs", "agent", "project", "since", "until"];
const MAX_INPUT_BYTES = 1024 * 1024;
/** A client has written before we have started. tmux gives a pipe that it never closes. */
const INPUT_WAIT_MS = 20;
/** The user's own command must not lose its input to a busy machine. */
const OWN_INPUT_WAIT_MS = 1000;
const OWN_LINE_WAIT_MS = 4000;

/** Starts to read stdin. The result gives what has come, after a wait for its end. */
function readInput(): (waitMs: number) => Promise<Uint8Array> {
  if (Deno.stdin.isTerminal()) return () => Promise.resolve(new Uint8Array());
  const buffer = new Uint8Array(MAX_INPUT_BYTES);
  let length = 0;
  const ended = (async () => {
    for (let count; (count = await Deno.stdin.read(buffer.subarray(length)));) length += count;
  })().catch(() => {});
  return async (waitMs) => {
    await withDeadline(ended, waitMs, new Error("still open")).catch(() => {});
    return buffer.subarray(0, length);
  };
}

/** What the user's own status line prints, without the line break at its end. */
async function ownLine(command: string, input: Uint8Array): Promise<Uint8Array> {
  const child = new Deno.Command("/bin/sh", {
    args: ["-c", command],
    clearEnv: true,
    env: callerEnvironment(),
    stdin: "piped",
    stdout: "piped",
    signal: AbortSignal.timeout(OWN_LINE_WAIT_MS),
  }).spawn();
  const writer = child.stdin.getWriter();
  // It need not read its input.
  writer.write(input).then(() => writer.close()).catch(() => {});
  const { stdout } = await withDeadline(child.output(), OWN_LINE_WAIT_MS, new Error("too slow"));
  return stdout.subarray(0, stdout.findLastIndex((byte) => byte !== 10 && byte !== 13) + 1);
}

/** This is the only place where Claude Code tells of its rate limits. */
function takeQuota(settings: LineSettings, input: Uint8Array): void {
  try {
    const windows = quotaInStatusLine(JSON.parse(new TextDecoder().decode(input)));
    noteQuota(settings, "claude", windows, currentAccount());
  } catch { /* no client's input, or nowhere to keep it */ }
}

/** A client names the session that shows the line. */
function viewerOf(args: Args, input: Uint8Array): Viewer | undefined {
  const loadSettings: Viewer["loadSettings"] = async () =>
    (await load<typeof import("../context.ts")>("../context.ts", import.meta.url)).settingsOf(args);
  try {
    const session = JSON.parse(new TextDecoder().decode(input)).session_id;
    return typeof session === "string" ? { session, loadSettings } : undefined;
  } catch {
    return undefined;
  }
}

/** `status --line` */
export async function printStatusLine(args: Args): Promise<void> {
  const other = OTHER_OPTIONS.find((name) => args.flag(name));
  if (other) throw new UsageError(`--line does not go with --${other}`, "Leave out one of them.");
  const after = args.text("after");
  const inputWithin = readInput();
  const loading = lineSettings(args);
  loading.catch(() => {});
  const own = after && ownLine(after, await inputWithin(OWN_INPUT_WAIT_MS)).catch(() => undefined);
  const look = async () => {
    const settings = await loading;
    const input = await inputWithin(INPUT_WAIT_MS);
    if (input.length > 0) takeQuota(settings, input);
    await refreshInBackground(settings);
    return lineFigures(
      settings,
      args.text("as") ?? (Deno.env.get("AGENT_WATCHER_AS") || settings.agent),
      viewerOf(args, input),
    );
  };
  if (args.flag("json")) return printJson(await look());
  if (!own) return print(lineText(await look()));
  // A client shows nothing of a command that fails, and the user's line must outlive our faults.
  const ours = await look().then(lineText, (error) => {
    printNote(safeLine(messageOf(error)));
    return "agent-watcher: run doctor";
  });
  const theirs = await own;
  if (theirs?.length) writeAllSync(Deno.stdout, theirs);
  print(theirs?.length ? ` · ${ours}` : ours);
}
