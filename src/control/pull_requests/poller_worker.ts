// The poller's thread. A log of many megabytes is read here, and stalls no webhook.
import { Forges } from "../../pings/forges/forges.ts";
import { servePart } from "../../support/part_thread.ts";
import { type Outlet, Poller, type PollerOptions } from "./poller.ts";

/** The outlet comes apart, since only an argument that is a function stays linked to the caller's. */
export const work = servePart(async (
  part,
  settings: PollerOptions["settings"],
  emit: Outlet["emit"],
  withdraw: Outlet["withdraw"],
  cameByWebhook: Outlet["cameByWebhook"],
  passesWhen: Outlet["passesWhen"],
) => {
  const { hosts, intervalSeconds } = settings.pullRequests;
  const forges = new Forges({ hosts, signal: part.signal });
  const outlet = { emit, withdraw, cameByWebhook, passesWhen };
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
});
