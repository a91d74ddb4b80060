import type { Guard, GuardSetting } from "../control/guards/guard.ts";
import { withDeadline } from "../support/delay.ts";
import { configPath } from "./find.ts";
import { goneConfigNote, keepGuards, readKeptGuards } from "./kept_guards.ts";
import { readConfigInput } from "./read_input.ts";
import type { Settings } from "./settings.ts";

/** The config before it may have used up half of the hook's time. */
const COPY_TIMEOUT_MS = 3000;

type Condition = Exclude<Guard["when"], string | undefined>;

export interface GuardsInForce {
  settings: Settings;
  guards: Guard[];
  note?: string;
}

function lost(): never {
  throw new Error("the config does not load, and neither does its last good copy");
}

/** The `when` of each guard. A script that has loaded once is not run again. */
async function conditionsIn(script: string | undefined): Promise<unknown[]> {
  const input = await readConfigInput(script);
  const { guards = [] } = "value" in input ? input.value as { guards?: Guard[] } : {};
  return guards.map(({ when }) => when);
}

function withConditions(guards: readonly GuardSetting[], conditions: unknown[]): Guard[] {
  return guards.flatMap((guard, index) => {
    const name = `guards[${index}]`;
    if (guard.when !== true) return { ...guard, name, when: guard.when };
    const when = conditions[index];
    if (typeof when === "function") return { ...guard, name, when: when as Condition };
    return guard.action === "allow" ? [] : { ...guard, name, when: lost };
  });
}

/** The guards of a config that has loaded, with their functions. */
async function guardsOf({ configFile, guards = [] }: Settings): Promise<Guard[]> {
  const hasFunctions = guards.some(({ when }) => when === true);
  return withConditions(guards, hasFunctions ? await conditionsIn(configFile).catch(() => []) : []);
}

/** Those of `settings`, or the last good ones where the config gave none. */
export async function guardsInForce(
  configFlag: string | undefined,
  settings: Settings | undefined,
): Promise<GuardsInForce | undefined> {
  if (settings?.configFile) {
    if (!settings.guards) return undefined;
    // An edit to a function leaves the cached settings as they were, so this is where it shows.
    keepGuards(settings);
    return { settings, guards: await guardsOf(settings) };
  }
  const kept = readKeptGuards(configPath(configFlag));
  if (!kept) return undefined;
  const conditions = kept.script
    ? await withDeadline(conditionsIn(kept.script), COPY_TIMEOUT_MS, new Error()).catch(() => [])
    : [];
  const guards = withConditions(kept.settings.guards!, conditions);
  return { settings: kept.settings, guards, note: settings && goneConfigNote(settings) };
}
