// https://specifications.freedesktop.org/notification-spec/latest/
import { decodeText } from "../../../support/decode_text.ts";
import { hasChoices } from "../../questions/choices.ts";
import type { Destination } from "../destination.ts";
import { type Notice, noticeOf } from "../notice.ts";
import { paced } from "../pace.ts";
import type { ReadySink } from "../sink.ts";

/** A bubble shows no more, and some daemons would cut the rest with no mark. */
const MAX_LENGTH = 1000;
const TIMEOUT_MS = 15_000;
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

/** Where that cannot be asked it is taken to: a stray `&amp;` does less harm than a link. */
function daemonReadsMarkup(): Promise<boolean> {
  const call = ["-o", `/${BUS_NAME.replaceAll(".", "/")}`, "-m", `${BUS_NAME}.GetCapabilities`];
  return outputOf("gdbus", ["call", "--session", "-d", BUS_NAME, ...call])
    .then((capabilities) => capabilities.includes("body-markup"), () => true);
}

async function notifySend({ title, text, urgent }: Notice, quiet?: boolean): Promise<void> {
  const body = await daemonReadsMarkup()
    ? text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;")
    : text;
  const urgency = quiet ? "low" : urgent ? "critical" : "normal";
  // notify-send reads C's backslash escapes in the body.
  const words = ["--", title, body.replaceAll("\\", "\\\\")];
  try {
    await outputOf("notify-send", ["--app-name=agent-watcher", `--urgency=${urgency}`, ...words]);
  } catch (error) {
    if (!(error instanceof Deno.errors.NotFound)) throw error;
    throw new Error("notify-send is not installed; it comes with libnotify-bin, or libnotify");
  }
}

export default function desktop({ inbox }: ReadySink): Destination {
  const fits = ({ text }: Notice): boolean => text.length <= MAX_LENGTH;
  return paced(({ ping }) => hasChoices(ping), async ({ entries, quiet }) => {
    const notice = noticeOf(entries, { inbox, fits });
    if (Deno.build.os !== "darwin") return await notifySend(notice, quiet);
    // The texts are arguments, and never part of the script.
    await outputOf("osascript", [...APPLE_SCRIPT, "--", notice.title, notice.text]);
  });
}
