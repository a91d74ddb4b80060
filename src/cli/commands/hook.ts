import { AGENT_NAMES, isAgentName } from "../../agents/names.ts";
import { configPaths } from "../../config/imported_files.ts";
import { lastKnownStateDir } from "../../config/load_settings.ts";
import type { Settings } from "../../config/settings.ts";
import { handleHook } from "../../control/hook/handle_hook.ts";
import { HookProcess } from "../../control/hook/hook_call.ts";
import { withDeadline } from "../../support/delay.ts";
import { UsageError, UserError } from "../../support/errors.ts";
import { load } from "../../support/own_files.ts";
import { ownExecutable } from "../../support/self.ts";
import { withoutExit } from "../../support/user_code.ts";
import { agentNamed } from "../agent_argument.ts";
import { inboxFlags } from "../carried_flags.ts";
import { type Args, AS_OPTION, type Command } from "../command.ts";
import { identityOf, settingsOf } from "../context.ts";

/** The agent stands still meanwhile. */
const CONFIG_TIMEOUT_MS = 10_000;

function settingsInTime(args: Args): Promise<Settings> {
  const tooSlow = new UserError(`the config took over ${CONFIG_TIMEOUT_MS / 1000} s to load`);
  return withDeadline(settingsOf(args), CONFIG_TIMEOUT_MS, tooSlow);
}

function hookProcess(configFlag: string | undefined): HookProcess {
  return new HookProcess(() => lastKnownStateDir(configFlag));
}

async function handle(hook: HookProcess, args: Args): Promise<void> {
  const call = await hook.read(agentNamed(args.positionals[0]), args.text("event"));
  if (!call) return;
  const isBeforeTool = call.event.moment === "before tool";
  const loading = isBeforeTool ? withoutExit(() => settingsInTime(args)) : settingsInTime(args);
  const loaded = await loading.catch(() => undefined);
  hook.stateDir = loaded?.stateDir;
  // Under a broken config the last good guards hold.
  if (isBeforeTool && (!loaded || loaded.guards || args.flag("timeout"))) {
    const { guardHook } = await load<typeof import("../guard_hook.ts")>(
      "../guard_hook.ts",
      import.meta.url,
    );
    await guardHook(call, loaded, args).catch((error) => hook.warn(error));
  }
  const settings = await loading;
  const name = identityOf(args, settings);
  const options = {
    recipient: { name, program: ownExecutable(), flags: inboxFlags(name, settings) },
    isWatchOnly: args.flag("watch-only"),
  };
  await handleHook(settings, call, options);
  if (!call.dialect.shortcutTools || isBeforeTool) return;
  const { reviewPermit } = await load<typeof import("../../control/hook/shortcut.ts")>(
    "../../control/hook/shortcut.ts",
    import.meta.url,
  );
  await reviewPermit(settings, call, {
    ...options,
    args: Deno.args,
    startedAt: performance.timeOrigin,
    configPaths: () => configPaths(settings.configFile),
  });
}

function valueAfter(flag: string, words: string[]): string | undefined {
  return words.find((_, at) => words[at - 1] === flag);
}

export default {
  arguments: "AGENT",
  argumentChoices: AGENT_NAMES,
  options: {
    ...AS_OPTION,
    "event": { value: "NAME", help: "The event, for a client whose payload does not name it" },
    "plugin": { value: "DIR", help: "What `connect` keeps for one of Entire's plugins" },
    "timeout": { value: "SECONDS", help: "When the client stops waiting; guards answer before" },
    "watch-only": { help: "Record the event, and deliver no pings" },
  },
  examples: [
    ["hook claude < payload.json", "What Claude Code runs, once `connect` has registered it"],
    ["hook copilot --event agentStop --as bob < payload.json", "Bring bob's pings at a turn's end"],
  ],
  async run(args): Promise<number> {
    const plugin = args.text("plugin");
    if (plugin) {
      const { pluginHook } = await load<typeof import("../plugin_hook.ts")>(
        "../plugin_hook.ts",
        import.meta.url,
      );
      return pluginHook(plugin, args);
    }
    if (Deno.stdin.isTerminal()) {
      throw new UsageError("hook reads an agent's event from stdin", "See: agent-watcher connect");
    }
    const hook = hookProcess(args.text("config"));
    await handle(hook, args).catch((error) => hook.warn(error));
    return hook.finish();
  },
  // To most clients exit code 2 means "block this", so not even a bad flag may give it.
  async onBadUsage(error, words): Promise<number> {
    if (Deno.stdin.isTerminal()) throw error;
    const hook = hookProcess(valueAfter("--config", words));
    const agent = words.find(isAgentName);
    if (agent) await hook.read(agent, valueAfter("--event", words)).catch(() => {});
    hook.warn(error);
    return hook.finish();
  },
} satisfies Command;
