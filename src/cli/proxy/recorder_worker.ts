import { DurableJournal } from "../../activity/intake/durable_journal.ts";
import { Conversation } from "../../activity/intake/mcp_proxy/conversation.ts";
import type { Side } from "../../activity/intake/mcp_proxy/relay.ts";
import type { Observation } from "../../activity/intake/observation.ts";
import { loadSettings } from "../../config/load_settings.ts";
import { Part } from "../../support/supervise.ts";
import { serveCalls } from "../../support/thread.ts";

export interface RecorderSetup {
  configFlag?: string;
  server: { name?: string; program: string; cwd?: string };
}

/** Calls that come close together share one sync. */
const GATHER_MS = 50;

const part = new Part("agent-watcher's recording of calls", new AbortController().signal);
const unstored: Observation[] = [];
let started: Promise<{ conversation: Conversation; journal: DurableJournal }>;

function store(journal: DurableJournal): void {
  const batch = unstored.splice(0);
  if (batch.length === 0) return;
  try {
    journal.write((intake) => intake.add(batch));
    part.clearFault();
  } catch (error) {
    part.noteFault(error);
  }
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
    const wasIdle = unstored.length === 0;
    for (const call of conversation.hear(from, chunk, at)) unstored.push(call);
    if (wasIdle && unstored.length > 0) setTimeout(store, GATHER_MS, journal);
  },

  async end(at: number): Promise<void> {
    const { conversation, journal } = await started;
    unstored.push(...conversation.end(at));
    store(journal);
  },
});
