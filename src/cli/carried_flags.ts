import { CONFIG_NAMES } from "../config/find.ts";
import type { Settings } from "../config/settings.ts";

/** What another process needs to find the same config, whatever its folder and its variables. */
export function configFlags({ configFile }: Settings): string[] {
  const usualFolder = `${Deno.env.get("HOME")}/.config/agent-watcher`;
  const isUsual = CONFIG_NAMES.some((name) => configFile === `${usualFolder}/${name}`);
  return configFile === undefined || isUsual ? [] : ["--config", configFile];
}

/** What a command in the model's shell needs to reach the same inbox. */
export function inboxFlags(identity: string, settings: Settings): string[] {
  return [...identity === settings.agent ? [] : ["--as", identity], ...configFlags(settings)];
}
