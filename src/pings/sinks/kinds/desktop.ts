// https://specifications.freedesktop.org/notification-spec/latest/
import { decodeText } from "../../../support/decode_text.ts";
import { hasChoices } from "../../questions/choices.ts";
import type { Batch, Destination } from "../destination.ts";
import { type Notice, noticeOf } from "../notice.ts";
import { paced } from "../pace.ts";
import type { ReadySink } from "../sink.ts";

/** A bubble shows no more, and some daemons would cut the rest with no mark. */
const MAX_LENGTH = 1000;
const TIMEOUT_MS = 15_000;
const BUS = "org.freedesktop.DBus";
const BUS_NAME = "org.freedesktop.Notifications";

const APPLE_SCRIPT = [
  "on run argv",
  "display notification (item 2 of argv) with title (item 1 of argv)",
  "end run",
].flatMap((line) => ["-e", line]);

async function outputOf(program: string, args: string[]): Promise<string> {
  const { success, signal, stdout, stderr } = await new Deno.Command(program, {
    args,
    // A service has no locale, and GLib then refuses any argument that is not ASCII.
    env: Deno.build.os === "linux" ? { LC_ALL: "C.UTF-8" } : {},
    stdin: "null",
    signal: AbortSignal.timeout(TIMEOUT_MS),
  }).output();
  if (success) return decodeText(stdout);
  throw new Error(`${program} failed: ${signal ? "it gave no answer" : decodeText(stderr).trim()}`);
}

/** Calls a method of the program that has `name` on the session bus. */
function callBus(name: string, method: string, ...args: string[]): Promise<string> {
  const call = ["-o", `/${name.replaceAll(".", "/")}`, "-m", `${name}.${method}`, ...args];
  return outputOf("gdbus", ["call", "--session", "-d", name, ...call]);
}

/** Where that cannot be asked it is taken to: a stray `&amp;` does less harm than a link. */
function daemonReadsMarkup(): Promise<boolean> {
  return callBus(BUS_NAME, "GetCapabilities")
    .then((capabilities) => capabilities.includes("body-markup"), () => true);
}

/**
 * Tells this run of the daemon from any other. Its ids start over with each, and an old one would
 * then mean another program's notification.
 */
async function daemonRun(): Promise<string | undefined> {
  const answers = await Promise.all([callBus(BUS, "GetId"), callBus(BUS, "GetNameOwner", BUS_NAME)])
    .catch(() => []);
  return /^\('(\w+)',\)\s*\('(:[\d.]+)',\)/.exec(answers.join(""))?.slice(1).join("");
}

/** A handle is the daemon's run and the notification's id. */
function idIn(handle: string | undefined, run: string | undefined): string | undefined {
  const [ownRun, id] = handle?.split(" ") ?? [];
  return run && ownRun === run ? id : undefined;
}

async function runNotifySend(args: string[]): Promise<string> {
  try {
    return await outputOf("notify-send", ["--app-name=agent-watcher", ...args]);
  } catch (error) {
    if (!(error instanceof Deno.errors.NotFound)) throw error;
    throw new Error("notify-send is not installed; it comes with libnotify-bin, or libnotify");
  }
}

async function notifySend(notice: Notice, { quiet, replaces }: Batch): Promise<string | void> {
  const { title, text, urgent } = notice;
  const body = await daemonReadsMarkup()
    ? text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;")
    : text;
  const urgency = quiet ? "low" : urgent ? "critical" : "normal";
  // notify-send reads C's backslash escapes in the body.
  const args = [`--urgency=${urgency}`, "--", title, body.replaceAll("\\", "\\\\")];
  const run = await daemonRun();
  // Before 0.7.10, notify-send could neither print an id nor replace one.
  if (!run || !(await runNotifySend(["--help"])).includes("--print-id")) {
    return void await runNotifySend(args);
  }
  const old = idIn(replaces, run);
  const printed = await runNotifySend([
    "--print-id",
    ...old ? [`--replace-id=${old}`] : [],
    ...args,
  ]);
  if (/^[1-9]\d*$/.test(printed.trim())) return `${run} ${printed.trim()}`;
}

async function takeBack(handle: string): Promise<void> {
  const id = idIn(handle, await daemonRun());
  // A daemon may answer with an error where the person has closed it already.
  if (id) await callBus(BUS_NAME, "CloseNotification", `uint32 ${id}`).catch(() => {});
}

export default function desktop({ inbox }: ReadySink): Destination {
  const fits = ({ text }: Notice): boolean => text.length <= MAX_LENGTH;
  const atPace = paced(({ ping }) => hasChoices(ping), async (batch) => {
    const notice = noticeOf(batch.entries, { inbox, fits, work: batch.work });
    if (Deno.build.os !== "darwin") return await notifySend(notice, batch);
    // The texts are arguments, and never part of the script.
    await outputOf("osascript", [...APPLE_SCRIPT, "--", notice.title, notice.text]);
  });
  return { ...atPace, isForPeople: true, takeBack };
}
