import { DurableJournal } from "../activity/intake/durable_journal.ts";
import { recordPluginEvent } from "../activity/intake/plugins/record_event.ts";
import { maskSecrets } from "../activity/journal/mask.ts";
import { exclusionTest } from "../activity/journal/privacy.ts";
import { MAX_PLUGIN_MIB, Plugin } from "../agents/entire/plugin.ts";
import { lastKnownStateDir } from "../config/load_settings.ts";
import { logHookFault } from "../control/hook/hook_call.ts";
import { readConnection } from "../setup/connect/plugins/connection.ts";
import { messageOf, UserError } from "../support/errors.ts";
import { findWorkTree } from "../support/git.ts";
import { startFolder } from "../support/self.ts";
import { readStdin } from "../support/stdio.ts";
import type { Args } from "./command.ts";
import { settingsOf } from "./context.ts";

/** Hooks may be copied to another work tree, or hold for all of the user's projects. */
function projectNow(connected: string): string {
  const folder = startFolder();
  const tree = findWorkTree(folder)?.root;
  return !tree || `${folder}/`.startsWith(`${connected}/`) && !tree.startsWith(`${connected}/`)
    ? connected
    : tree;
}

async function handle(folder: string, args: Args): Promise<void> {
  const payload = Deno.stdin.isTerminal()
    ? new Uint8Array()
    : readStdin(MAX_PLUGIN_MIB * 1024 * 1024);
  if (!payload) throw new UserError(`the payload is larger than ${MAX_PLUGIN_MIB} MiB`);
  const connection = readConnection(folder);
  if (!connection) return;
  const settings = await settingsOf(args);
  const plugin = new Plugin(connection.program, projectNow(connection.root));
  if (exclusionTest(settings.activity)(plugin.root)) return;
  const event = await plugin.ask(["parse-hook", "--hook", args.text("event") ?? ""], payload);
  using journal = new DurableJournal(settings);
  await recordPluginEvent(journal, connection.name, plugin, event);
}

/** One hook of an agent that comes through one of Entire's plugins. A fault goes to the hook log. */
export async function pluginHook(folder: string, args: Args): Promise<number> {
  try {
    await handle(folder, args);
  } catch (error) {
    // A plugin's own message may quote a prompt.
    const masked = new UserError(maskSecrets(messageOf(error)), (error as UserError).hint);
    logHookFault(lastKnownStateDir(args.text("config")), args.positionals[0], masked);
  }
  return 0;
}
