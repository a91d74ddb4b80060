// Codex watches no file, so the collector wakes its idle sessions. Every collector runs this, so
// it only waits for a session to open. The work is on a thread that lasts while one does.
import { makeFolder } from "../../support/atomic_file.ts";
import { moduleUrl } from "../../support/own_files.ts";
import { runOnOwnThread } from "../../support/part_thread.ts";
import type { Part } from "../../support/supervise.ts";
import { watchFolder } from "../../support/watch_folder.ts";
import { liveSessionsOfAgent } from "../sessions/live_sessions.ts";
import { Sessions } from "../sessions/sessions.ts";
import type { wakeCodexSessions } from "./codex_worker.ts";
import type { DeliverySettings } from "./settings.ts";

const POLL_MS = 10_000;

export async function runCodexWaker(part: Part, settings: DeliverySettings): Promise<void> {
  const { folder } = new Sessions(settings.stateDir);
  makeFolder(folder, 0o700);
  const changes = watchFolder(folder, {
    signal: part.signal,
    pollMs: POLL_MS,
    recheckMs: POLL_MS,
    matches: (name) => name.startsWith("codex-"),
  });
  for await (const _ of changes) {
    part.progress();
    if (liveSessionsOfAgent(settings.stateDir, "codex").length === 0) continue;
    const worker = moduleUrl("./codex_worker.ts", import.meta.url);
    await runOnOwnThread<typeof wakeCodexSessions>(part, worker, settings);
  }
}
