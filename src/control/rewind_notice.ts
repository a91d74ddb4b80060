import type { Rewound } from "../activity/checkpoints/rewind/rewind.ts";
import { sendPing } from "../pings/inbox/inbox_writer.ts";
import { COLLECTOR } from "../pings/inbox/ping.ts";
import { isoTime } from "../support/calendar.ts";
import type { DeliverySettings } from "./delivery/settings.ts";
import { livenessTest } from "./sessions/live_sessions.ts";
import { Sessions } from "./sessions/sessions.ts";

const MAX_NAMED = 20;

function listed(label: string, paths: readonly string[]): string[] {
  if (paths.length === 0) return [];
  const more = paths.length > MAX_NAMED ? `, and ${paths.length - MAX_NAMED} more` : "";
  const names = paths.slice(0, MAX_NAMED).map((path) => JSON.stringify(path));
  return [`${label}: ${names.join(", ")}${more}`];
}

/**
 * Tells a live session that its files are not as it left them. The ping wakes nobody, and comes
 * with the next prompt. False if there is none to tell.
 */
export async function tellOfRewind(
  settings: DeliverySettings,
  { plan: { checkpoint }, restored, deleted, undo }: Rewound,
): Promise<boolean> {
  const { agent, session, root, at, rewound_to } = checkpoint;
  const states = new Sessions(settings.stateDir).list();
  const live = states.filter((state) => state.agent === agent && state.session === session)
    .find((state) => !state.isWatchOnly && livenessTest(states)(state));
  if (!undo || !live) return false;
  const what = rewound_to
    ? `undid a rewind of session ${session}`
    : `rewound what session ${session} changed since ${isoTime(at)}`;
  await sendPing(settings.inboxDir, {
    from: COLLECTOR,
    to: live.identity,
    type: "INFO",
    priority: "normal",
    payload: [
      `The user ${what}, in ${root}. This was on purpose. What it remembers of these files is out of date.`,
      ...listed("Restored", restored),
      ...listed("Deleted", deleted),
    ].join("\n"),
    source: `rewind:${undo}`,
    about: { session },
  });
  return true;
}
