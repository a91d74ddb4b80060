import type { Sender } from "./sender.ts";

export { bearerProofProblem } from "./proof.ts";

export const SENDER_NAMES = [
  "github",
  "gitea",
  "forgejo",
  "gitlab",
  "standard-webhooks",
  "svix",
  "alertmanager",
  "grafana",
  "sentry",
  "slack",
  "stripe",
  "uptime-kuma",
] as const;

export type SenderName = typeof SENDER_NAMES[number];

/** Filled as each sender lands. */
export const SENDERS = {} as Record<SenderName, Sender>;
