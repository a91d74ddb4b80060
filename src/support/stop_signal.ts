import { openLibc } from "./libc.ts";
import { onStdoutClosed } from "./stdio.ts";

const [SIGHUP, SIG_IGN] = [1, 1n];
/** A shell may send its SIGHUP a moment before its terminal goes. */
const LOOK_AGAIN_MS = 1000;

function hasTerminal(): boolean {
  try {
    Deno.openSync("/dev/tty").close();
    return true;
  } catch {
    return false;
  }
}

/** Whether we were started as `nohup` starts a program. Any listener for a signal hides that. */
function ignoresHangUp(): boolean {
  const libc = openLibc({ signal: { parameters: ["i32", "usize"], result: "usize" } });
  const before = libc?.symbols.signal(SIGHUP, SIG_IGN);
  if (before !== undefined) libc!.symbols.signal(SIGHUP, before);
  libc?.close();
  return before === SIG_IGN;
}

/**
 * Aborts on SIGINT or SIGTERM, which then no longer end the process by themselves, and once what
 * the command prints has no reader. With `onReload`, SIGHUP calls that, unless it comes from a
 * terminal that was closed: then it aborts too, so that nothing lives on unseen.
 */
export function stopSignal({ onReload }: { onReload?: () => void } = {}): AbortSignal {
  const controller = new AbortController();
  const endsWithTerminal = onReload !== undefined && hasTerminal() && !ignoresHangUp();
  for (const name of ["SIGINT", "SIGTERM"] as const) {
    Deno.addSignalListener(name, () => controller.abort(name));
  }
  onStdoutClosed(() => controller.abort("SIGPIPE"));
  if (onReload) {
    const stopIfClosed = (): unknown => hasTerminal() || controller.abort("SIGHUP");
    Deno.addSignalListener("SIGHUP", () => {
      if (endsWithTerminal) {
        stopIfClosed();
        Deno.unrefTimer(setTimeout(stopIfClosed, LOOK_AGAIN_MS));
      }
      if (!controller.signal.aborted) onReload();
    });
  }
  return controller.signal;
}
