import type { Migration } from "../../support/store/database.ts";
import { COMMITS } from "./migrations/commits.ts";
import { FIRST_SCHEMA } from "./migrations/first_schema.ts";
import { GUARD_DECISIONS } from "./migrations/guard_decisions.ts";
import { OBSERVATIONS } from "./migrations/observations.ts";
import { PLANS_AND_QUOTA } from "./migrations/plans_and_quota.ts";
import { PLUGIN_TURNS } from "./migrations/plugin_turns.ts";
import { SEPARATE_SESSIONS } from "./migrations/separate_sessions.ts";
import { WAITS_AND_SECRETS } from "./migrations/waits_and_secrets.ts";

/**
 * The journal's schema. Migration n takes `PRAGMA user_version` from n - 1 to n, so a released
 * one never changes: add another. Every time is in milliseconds since 1970, UTC.
 * The rows of a table with a column `session_id` are pruned with their session.
 */
export const MIGRATIONS: readonly Migration[] = [
  FIRST_SCHEMA,
  SEPARATE_SESSIONS,
  GUARD_DECISIONS,
  COMMITS,
  PLANS_AND_QUOTA,
  OBSERVATIONS,
  PLUGIN_TURNS,
  WAITS_AND_SECRETS,
];
