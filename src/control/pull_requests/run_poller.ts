// Runs the poller in the collector. A round mostly waits for git and the forge, so it needs no thread
// of its own, which would take 14 MB all day.
import { Forges } from "../../pings/forges/forges.ts";
import { type CompiledRule, passesWhen, RuleFailure } from "../../pings/sources/rule.ts";
import type { SourceTools } from "../../pings/sources/source.ts";
import { log } from "../../support/log.ts";
import type { Part } from "../../support/supervise.ts";
import { type Outlet, Poller, type PollerOptions } from "./poller.ts";
import type { PullRequestEvent } from "./public_types.ts";

export function outletOf(
  tools: SourceTools,
  when: CompiledRule<PullRequestEvent> | undefined,
): Outlet {
  const { subjects, signal } = tools;
  return {
    async emit(request, onceKey, events): Promise<void> {
      // Asked again here, so that no webhook comes between the question and the note.
      const isTold = (keys: string[]): boolean => subjects.cameByWebhook(request.to, keys);
      if (events.length > 0 && events.every(isTold)) return;
      subjects.notePolled(request.to, events.flat());
      await tools.emit([request], onceKey);
    },
    withdraw: (inbox, subject) => tools.withdraw({ recipients: [inbox], subject }),
    cameByWebhook: (inbox, keys) => subjects.cameByWebhook(inbox, keys),
    noteReply: (prefix) => subjects.noteReply(prefix),
    async passesWhen(event): Promise<boolean> {
      try {
        return !when || await passesWhen(when, event, { source: `forge:${event.event}`, signal });
      } catch (error) {
        if (signal.aborted || !(error instanceof RuleFailure)) throw error;
        // A fault in the user's own code would only repeat.
        log.error("no ping about a pull request", { url: event.body.url, error: error.message });
        return false;
      }
    },
  };
}

export async function runPoller(
  part: Part,
  settings: PollerOptions["settings"],
  outlet: Outlet,
): Promise<void> {
  const { hosts, intervalSeconds } = settings.pullRequests;
  const forges = new Forges({ hosts, signal: part.signal });
  using poller = new Poller({ settings, forges, outlet });
  let began = 0;
  await part.repeat(() => {
    began = performance.now();
    return poller.round(part);
  }, {
    // Rounds begin one interval apart. After one that took longer, there is still a short rest.
    everyMs: () =>
      intervalSeconds * 1000 - Math.min(performance.now() - began, intervalSeconds * 900),
  });
}
