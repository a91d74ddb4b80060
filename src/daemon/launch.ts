// The collector's end of the launcher: it starts the launcher's thread when an inbox has changed,
// hands it the config, and runs the user's `when` functions for it.
import type { ResolvedConfig } from "../config/resolved.ts";
import { stampOf } from "../control/delivery/due_cache.ts";
import type { launcher, WantsRun } from "../control/launch/launcher.ts";
import { passesWhen } from "../pings/sources/rule.ts";
import { envFilePath, readEnvFile, VARIABLES_OF_FILES } from "../setup/service/env_file.ts";
import { delay } from "../support/delay.ts";
import { messageOf } from "../support/errors.ts";
import { log } from "../support/log.ts";
import { moduleUrl } from "../support/own_files.ts";
import { runOnOwnThread } from "../support/part_thread.ts";
import { ownExecutable } from "../support/self.ts";
import type { Part } from "../support/supervise.ts";

const LOOK_EVERY_MS = 500;

/** `secretVariables` are those that any config has named since the collector started. */
export async function launch(
  part: Part,
  { settings, launches }: ResolvedConfig,
  secretVariables: Iterable<string>,
): Promise<void> {
  const wantsRun: WantsRun = async (inbox, ping) => {
    const { when } = launches.find((rule) => rule.inbox === inbox)!;
    try {
      const event = { ...ping, body: ping, event: ping.type };
      return await passesWhen(when, event, { source: `launch:${inbox}`, signal: part.signal });
    } catch (error) {
      log.error("no run for a ping", { inbox, ping: ping.id, error: messageOf(error) });
      return false;
    }
  };
  for (const name of readEnvFile(envFilePath()).keys()) VARIABLES_OF_FILES.add(name);
  const context = {
    settings,
    rules: launches.map(({ when: _, ...rule }) => rule),
    secrets: { named: [...secretVariables], inEnvFile: [...VARIABLES_OF_FILES] },
    program: ownExecutable(),
  };
  const worker = moduleUrl("../control/launch/launcher.ts", import.meta.url);
  const stamp = (): string => launches.map(({ inbox }) => stampOf(settings.inboxDir, inbox)).join();
  // Taken before the thread looks, so that a ping which comes as it ends starts another.
  const before = stamp();
  await runOnOwnThread<typeof launcher>(part, worker, context, wantsRun);
  // The supervisor starts this again once it returns.
  while (!part.signal.aborted && stamp() === before) {
    part.progress();
    await delay(LOOK_EVERY_MS, part.signal);
  }
}
