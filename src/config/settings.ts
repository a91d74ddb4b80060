import type { DeliverySettings } from "../control/delivery/settings.ts";
import type { GuardSettings } from "../control/guards/guard.ts";
import type { PullRequestSettings } from "../control/pull_requests/settings.ts";
import type { SinkName } from "../pings/sinks/sink.ts";
import type { Address } from "../support/loopback.ts";

/** The plain-data part of a config, with defaults filled in and paths made absolute. */
export interface Settings extends DeliverySettings, GuardSettings {
  /** As the user named it, symlink and all. Absent where the starter config runs. */
  configFile?: string;
  /** Where the webhook source listens, if there is one. */
  listen?: Address;
  dropFolder?: string;
  sinks?: SinkName[];
  pullRequests?: PullRequestSettings;
  isInFleet?: boolean;
  /** The inboxes that `delivery.launch` starts runs for. */
  launchInboxes?: string[];
  /** Their names. */
  traceExports?: string[];
}
