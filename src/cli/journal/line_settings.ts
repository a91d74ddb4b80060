// Loading the config is a quarter of a status line's time, so the little that it needs is kept
// while the config's file is unchanged. What that imports is followed by the next plain `status`.

import { configPath } from "../../config/find.ts";
import type { Settings } from "../../config/settings.ts";
import { pathStamp } from "../../support/files.ts";
import { appFolder } from "../../support/folders.ts";
import { fingerprint } from "../../support/hash.ts";
import { load } from "../../support/own_files.ts";
import { readState, writeState } from "../../support/store/state_file.ts";
import type { Args } from "../command.ts";

export type LineSettings = Pick<Settings, "agent" | "inboxDir" | "stateDir" | "configFile">;

function placeOf(args: Args): { path: string; stamp: string } {
  const config = configPath(args.text("config")) ?? "";
  const key = [config, Deno.env.get("HOME"), Deno.env.get("XDG_STATE_HOME")].join("\n");
  return { path: `${appFolder("CACHE")}/line-${fingerprint(key)}.json`, stamp: pathStamp(config) };
}

export function keepLineSettings(args: Args, settings: LineSettings): void {
  const { agent, inboxDir, stateDir, configFile } = settings;
  const { path, stamp } = placeOf(args);
  const kept = { stamp, settings: { agent, inboxDir, stateDir, configFile } };
  try {
    if (JSON.stringify(readState(path)) !== JSON.stringify(kept)) writeState(path, kept);
  } catch { /* only slower without it */ }
}

export async function lineSettings(args: Args): Promise<LineSettings> {
  const { path, stamp } = placeOf(args);
  const kept = readState<{ stamp: string; settings: LineSettings }>(path);
  if (kept?.stamp === stamp) return kept.settings;
  const { settingsOf } = await load<typeof import("../context.ts")>(
    "../context.ts",
    import.meta.url,
  );
  const settings = await settingsOf(args);
  keepLineSettings(args, settings);
  return settings;
}
