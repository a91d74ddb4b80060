// The collector's end of the poller. The user's `when` cannot be sent to the poller's thread, so it
// runs here, and so does the writing of pings.
import { type CompiledRule, passesWhen, RuleFailure } from "../../pings/sources/rule.ts";
import type { SourceTools } from "../../pings/sources/source.ts";
import { log } from "../../support/log.ts";
import { moduleUrl } from "../../support/own_files.ts";
import { runOnOwnThread } from "../../support/part_thread.ts";
import type { Part } from "../../support/supervise.ts";
import type { Outlet, PollerOptions } from "./poller.ts";
import type { PullRequestEvent } from "./public_types.ts";

export function outletOf(
  tools: SourceTools,
  when: CompiledRule<PullRequestEvent> | undefined,
): Outlet {
  const { subjects, signal } = tools;
  return {
    async emit(request, onceKey, events): Promise<void> {
      // Asked here, on the webhooks' own thread, so that none comes between the question and the note.
      const isTold = (keys: string[]): boolean => subjects.cameByWebhook(request.to, keys);
      if (events.length > 0 && events.every(isTold)) return;
      subjects.notePolled(request.to, events.flat());
      await tools.emit([request], onceKey);
    },
    withdraw: (inbox, subject) => tools.withdraw({ recipients: [inbox], subject }),
    cameByWebhook: (inbox, keys) => subjects.cameByWebhook(inbox, keys),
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

export function runPoller(
  part: Part,
  settings: PollerOptions["settings"],
  { emit, withdraw, cameByWebhook, passesWhen }: Outlet,
): Promise<void> {
  return runOnOwnThread<typeof import("./poller_worker.ts").work>(
    part,
    moduleUrl("./poller_worker.ts", import.meta.url),
    settings,
    emit,
    withdraw,
    cameByWebhook,
    passesWhen,
  );
}
