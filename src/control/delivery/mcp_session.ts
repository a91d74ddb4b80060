// Delivery as the MCP server of one session does it, with no collector: it wakes the session,
// pushes pings through a channel, and lists the session's own pings.
import type { Entry, Mailbox } from "../../pings/inbox/mailbox.ts";
import { wakesNobody } from "../../pings/inbox/ping.ts";
import { delay } from "../../support/delay.ts";
import { pathStamp } from "../../support/files.ts";
import { processWithPid } from "../../support/process.ts";
import type { Part } from "../../support/supervise.ts";
import { watchFolder } from "../../support/watch_folder.ts";
import { callingSession, isSameProcess, sessionOfServer } from "../sessions/live_sessions.ts";
import {
  isHeld,
  isSameSession,
  needsWaking,
  type ServerPlace,
  Sessions,
  type SessionState,
  touchWakeFile,
} from "../sessions/sessions.ts";
import { isDue } from "./due_cache.ts";
import { withdrawalNote } from "./ping_text.ts";
import { Addressees, SessionQueue } from "./routing.ts";
import type { DeliverySettings } from "./settings.ts";
import { sessionsToWake } from "./show_pings.ts";
import { WakeBudget } from "./wake_budget.ts";

/** Nothing tells of another session's death, so while pings wait it is looked for this often. */
const POLL_MS = 2000;
/** A burst is over once the inbox has been still for this long. A stream is cut after a few. */
const STILL_MS = 125;
const MAX_STILL_WAITS = 4;
/** After a wake-up, the session's hook has this long to take the pings. */
const HOOK_START_MS = 1000;

async function letBurstEnd(inboxPath: string, signal: AbortSignal): Promise<void> {
  for (let waits = 0; waits < MAX_STILL_WAITS; waits++) {
    const before = pathStamp(inboxPath);
    await delay(STILL_MS, signal);
    if (pathStamp(inboxPath) === before) return;
  }
}

/** Ticks when an inbox changes, and often enough to see a ping fall to another session. */
export function inboxTicks(
  { inboxDir }: DeliverySettings,
  inbox: string,
  signal: AbortSignal,
): AsyncGenerator<void> {
  const matches = (name: string): boolean => name.startsWith(`${inbox}.`);
  return watchFolder(inboxDir, { signal, pollMs: POLL_MS, recheckMs: POLL_MS, matches });
}

/** Touches the wake file of the server's own session whenever it is idle and a ping is for it. */
export function keepWaking(
  part: Part,
  settings: DeliverySettings,
  inbox: string,
  { session, client }: ServerPlace,
): Promise<void> {
  const sessions = new Sessions(settings.stateDir);
  const ownIdle = (): SessionState[] =>
    sessions.list().filter((state) =>
      state.identity === inbox && state.isWakeable && !state.client && needsWaking(state) &&
      !isHeld(state) && (state.session === session || isSameProcess(state.process, client))
    );
  let hasWoken = false;
  return part.repeat(async () => {
    hasWoken = false;
    if (!await isDue(settings, inbox, "wake", ownIdle()[0])) return;
    await letBurstEnd(`${settings.inboxDir}/${inbox}.inbox`, part.signal);
    const idle = ownIdle();
    for (const state of idle.length > 0 ? await sessionsToWake(settings, inbox, idle) : []) {
      touchWakeFile(settings.stateDir, state);
      hasWoken = true;
    }
  }, {
    item: `inbox ${inbox}`,
    on: inboxTicks(settings, inbox, part.signal),
    everyMs: () => hasWoken ? HOOK_START_MS : 0,
    longestPauseMs: POLL_MS,
  });
}

const PINGS_AT_ONCE = 500;

/** The agent's name of a server whose session is not known. */
const UNKNOWN_AGENT = "mcp";

/** What a server's session is called for as long as no hook has told of it. */
export function standInId({ session }: ServerPlace): string {
  return session ?? `pid-${Deno.pid}`;
}

/** A server as a session of its own, which it is for as long as no hook tells of its client's. */
function serverAsSession(identity: string, server: ServerPlace): SessionState {
  const now = Date.now();
  return {
    agent: UNKNOWN_AGENT,
    session: standInId(server),
    identity,
    phase: "idle",
    since: now,
    usedAt: now,
    continuations: 0,
    cwd: server.cwd,
    process: processWithPid(Deno.pid),
    isWakeable: true,
    channel: { server, pushed: [] },
  };
}

/**
 * One channel among an inbox's sessions. A client may drop a push, so none gets a receipt. The
 * channel claims what it pushes, and once it has gone, another pushes what is still open.
 */
export class Channel implements Disposable {
  readonly #sessions: Sessions;
  #state: SessionState;
  #hasRecapped = false;
  #withdrawn: string[] = [];

  constructor(
    private readonly settings: DeliverySettings,
    private readonly mailbox: Mailbox,
    private readonly server: ServerPlace,
    /** Whether a push starts a turn, and so costs money. */
    private readonly wakes: boolean,
  ) {
    this.#sessions = new Sessions(settings.stateDir);
    this.#state = serverAsSession(mailbox.name, server);
    this.#sessions.write(this.#state);
  }

  /** The next pings to push, urgent ones first. They are this channel's from now on. */
  async claim(): Promise<Entry[]> {
    using addressees = new Addressees(this.settings, this.mailbox.name, this.#state);
    if ((await this.#unclaimed(addressees)).length === 0) return [];
    return await this.mailbox.exclusively(async () => {
      addressees.rereadSessions();
      const entries = await this.#unclaimed(addressees);
      if (entries.length === 0) return [];
      const budget = new WakeBudget(this.settings, this.mailbox);
      if (this.wakes && !budget.spend()) return [];
      if (this.wakes) budget.noteDelivered(entries);
      const closed = this.mailbox.outlines({ only: "all", keys: this.#state.channel!.pushed })
        .flatMap(({ key, state }) => state === "handled" ? key : []);
      this.#withdrawn.push(...closed.filter((key) => this.mailbox.closingOf(key) === "withdrawn"));
      const keys = [...this.#state.channel!.pushed, ...entries.map(({ key }) => key)];
      const open = this.mailbox.outlines({ keys });
      const kept = open.filter(({ about }) => Object.keys(about).length > 0).map(({ key }) => key);
      const channel = { server: this.server, pushed: open.map(({ key }) => key) };
      this.#sessions.write(this.#state = { ...this.#state, kept, channel });
      return entries;
    });
  }

  /** What is to go with the next push: which earlier ones were withdrawn. It is given once. */
  takeNote(): string {
    return withdrawalNote(this.#withdrawn.splice(0));
  }

  async #unclaimed(addressees: Addressees): Promise<Entry[]> {
    const live = addressees.sessions.live();
    const pushed = [this.#state, ...live].flatMap(({ channel }) => channel?.pushed ?? []);
    const own = live.find((it) => isSameSession(it, this.#state)) ??
      sessionOfServer(live.map((it) => ({ ...it, channel: undefined })), this.server);
    if (own && isHeld(own)) return [];
    const flapping = this.wakes
      ? new WakeBudget(this.settings, this.mailbox).flapping().keys()
      : [];
    const without = [...pushed, ...flapping];
    const queue = await SessionQueue.of(this.mailbox, addressees, own ?? this.#state, without);
    const only = this.#hasRecapped ? "new" : "open";
    const entries = queue.list({ only, order: "urgent", limit: PINGS_AT_ONCE });
    if (this.#hasRecapped) entries.push(...queue.leftBehind());
    if (entries.length === 0) this.#hasRecapped = true;
    // An ack waits for a ping that is worth a turn.
    const isWorthIt = !this.wakes || entries.some(({ ping }) => !wakesNobody(ping));
    return isWorthIt ? entries : [];
  }

  [Symbol.dispose](): void {
    this.#sessions.forget(this.#state);
  }
}

interface OwnPings {
  page: Entry[];
  total: number;
  /** How many more are open, and are for other sessions or wait for one. */
  others: number;
}

/** The open pings for the session of a server, urgent first: those that fit it, and those that it has. */
export async function ownPings(
  settings: DeliverySettings,
  mailbox: Mailbox,
  server: ServerPlace,
  { offset, limit }: { offset: number; limit: number },
): Promise<OwnPings> {
  const known = callingSession(settings, mailbox.name, server);
  const asker = { ...known ?? serverAsSession(mailbox.name, server), isWatchOnly: false };
  using addressees = new Addressees(settings, mailbox.name, asker);
  const queue = await SessionQueue.of(mailbox, addressees, asker);
  const { kept = [], offered = [] } =
    addressees.sessions.all.find(({ session }) => session === asker.session) ?? {};
  const inherited = queue.handovers.receipts.filter(({ session }) => session === asker.session);
  const shown = [...mailbox.outlines({ session: asker.session }), ...inherited].map(({ key }) =>
    key
  );
  const has = new Set([...shown, ...kept, ...offered]);
  const open = mailbox.outlines({ order: "urgent" });
  const keys = open.filter(({ key, about }) => has.has(key) || queue.includes(about))
    .map(({ key }) => key);
  const page = mailbox.list({ keys: keys.slice(offset, offset + limit), order: "urgent" });
  return { page, total: keys.length, others: open.length - keys.length };
}
