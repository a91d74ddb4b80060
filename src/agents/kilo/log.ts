// Kilo is now a fork of OpenCode, with its database. Its extension was a fork of Roo Code before.

import { isTask } from "../cline/log_tasks.ts";
import type { LogParser } from "../log_reader.ts";
import opencode from "../opencode/log.ts";
import type { Resumer } from "../resuming.ts";
import roo from "../roo/log.ts";

export default {
  recordsOf: (log) => (isTask(log.path) ? roo : opencode).recordsOf!(log),
  open: (log, out) => (isTask(log.path) ? roo : opencode).open(log, out),
} satisfies LogParser;

export const resumer: Resumer = {
  programs: ["kilo", "kilocode", ".kilo"],
  command: (session) => ["kilo", "--session", session],
};
