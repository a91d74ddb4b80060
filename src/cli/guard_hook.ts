import { guardsInForce } from "../config/kept_guards.ts";
import type { Settings } from "../config/settings.ts";
import { enforceGuards } from "../control/guards/enforce.ts";
import type { HookCall } from "../control/hook/hook_call.ts";
import type { Args } from "./command.ts";

/** `settings` are undefined where the config did not load. */
export async function guardHook(
  call: HookCall,
  settings: Settings | undefined,
  args: Args,
): Promise<void> {
  const seconds = Number(args.text("timeout"));
  const inForce = await guardsInForce(args.text("config"), settings);
  await enforceGuards(call, inForce, seconds > 0 ? seconds : undefined);
}
