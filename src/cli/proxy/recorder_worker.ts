import { DurableJournal } from "../../activity/intake/durable_journal.ts";
import { Conversation } from "../../activity/intake/mcp_proxy/conversation.ts";
import type { Side } from "../../activity/intake/mcp_proxy/relay.ts";
import type { Observation } from "../../activity/intake/observation.ts";
import { loadSettings } from "../../config/load_settings.ts";
import { delay } from "../../support/delay.ts";
import { Part } from "../../support/supervise.ts";
import { serveCalls } from "../../support/thread.ts";

export interface RecorderSetup {
  configFlag?: string;
  server: { name?: string; program: string; cwd?: string };
}

/** Calls that come close together share one sync. */
const GATHER_MS = 50;
const LONGEST_PAUSE_MS = 5000;

const part = new Part("agent-watcher's recording of calls", new AbortController().signal);
const unstored: Observation[] = [];
let storing: Promise<void> | undefined;
let started: Promise<{ conversation: Conversation; journal: DurableJournal }>;

/** Resolves once they are on disk. While the journal takes none, the proxy so sees how much waits. */
async function store(journal: DurableJournal, calls: Iterable<Observation>): Promise<void> {
  for (const call of calls) unstored.push(call);
  if (unstored.length === 0) return;
  await (storing ??= part.retry(async () => {
    await delay(GATHER_MS);
    journal.write((intake) => intake.add(unstored));
    unstored.length = 0;
    storing = undefined;
  }, { longestPauseMs: LONGEST_PAUSE_MS }));
}

export const calls = serveCalls({
  async start({ configFlag, server }: RecorderSetup): Promise<void> {
    started = loadSettings(configFlag).then((settings) => ({
      conversation: new Conversation(server),
      journal: new DurableJournal(settings),
    }));
    await started;
  },

  async hear(from: Side, chunk: Uint8Array, at: number): Promise<void> {
    const { conversation, journal } = await started;
    await store(journal, conversation.hear(from, chunk, at));
  },

  async end(at: number): Promise<void> {
    const { conversation, journal } = await started;
    await store(journal, conversation.end(at));
  },
});
