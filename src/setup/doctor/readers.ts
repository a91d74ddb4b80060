import {
  followedStatuses,
  followsAnything,
  type SourceStatus,
} from "../../activity/intake/status.ts";
import { followOwnWork } from "../../activity/intake/own_work/follow_own_work.ts";
import { followReaders } from "../../activity/intake/readers/follow_readers.ts";
import { openJournal } from "../../activity/journal/database.ts";
import type { ResolvedConfig } from "../../config/resolved.ts";
import { pluginStatuses } from "../connect/plugins/apply_plugin.ts";
import { broken, type Finding, ok, warning } from "./finding.ts";

function findingOf({ name, detail, problem }: SourceStatus, ifFaulty: typeof warning): Finding {
  const text = `${name}: ${detail}`;
  return problem ? ifFaulty(`${text}; ${problem.message}`, problem.fix) : ok(text);
}

/** It first reads what is new, so that it tells of the files and of `parse` as they are now. */
export async function checkReaders({ settings, readers }: ResolvedConfig): Promise<Finding[]> {
  if (!followsAnything(settings)) return [];
  using db = openJournal(settings);
  await followReaders(db, settings.activity, readers);
  await followOwnWork(db, settings);
  return followedStatuses(db, settings).map((status) => findingOf(status, warning));
}

export function checkPlugins(): Finding[] {
  return pluginStatuses().map((status) => findingOf(status, broken));
}
