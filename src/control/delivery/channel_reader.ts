import { processWithPid } from "../../support/process.ts";
import type { Entry, Mailbox } from "../../pings/inbox/mailbox.ts";
import { Addressees } from "./addressees.ts";
import { sessionOfServer } from "../sessions/readers.ts";
import {
  isSameSession,
  type ServerPlace,
  Sessions,
  type SessionState,
} from "../sessions/sessions.ts";
import type { DeliverySettings } from "./settings.ts";
import { Share } from "./share.ts";
import { WakeLedger } from "./wake_ledger.ts";

const PINGS_AT_ONCE = 500;

/** The agent's name of a server whose session is not known. */
export const UNKNOWN_AGENT = "mcp";

/** A server as a session of its own, which it is for as long as no hook tells of its client's. */
export function serverAsSession(identity: string, server: ServerPlace): SessionState {
  const now = Date.now();
  return {
    agent: UNKNOWN_AGENT,
    session: server.session ?? `pid-${Deno.pid}`,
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
export class ChannelReader implements Disposable {
  readonly #sessions: Sessions;
  #state: SessionState;
  #hasRecapped = false;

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
      addressees.forgetReaders();
      const entries = await this.#unclaimed(addressees);
      if (entries.length === 0) return [];
      if (this.wakes && !new WakeLedger(this.settings, this.mailbox).spend()) return [];
      const keys = [...this.#state.channel!.pushed, ...entries.map(({ key }) => key)];
      const open = this.mailbox.outlines({ keys });
      const kept = open.filter(({ about }) => Object.keys(about).length > 0).map(({ key }) => key);
      const channel = { server: this.server, pushed: open.map(({ key }) => key) };
      this.#sessions.write(this.#state = { ...this.#state, kept, channel });
      return entries;
    });
  }

  async #unclaimed(addressees: Addressees): Promise<Entry[]> {
    const live = addressees.readers.live();
    const pushed = [this.#state, ...live].flatMap(({ channel }) => channel?.pushed ?? []);
    const own = live.find((it) => isSameSession(it, this.#state)) ??
      sessionOfServer(live.map((it) => ({ ...it, channel: undefined })), this.server);
    const share = await Share.of(this.mailbox, addressees, own ?? this.#state, pushed);
    const only = this.#hasRecapped ? "new" : "open";
    const entries = share.list({ only, order: "urgent", limit: PINGS_AT_ONCE });
    if (this.#hasRecapped) entries.push(...share.leftBehind());
    if (entries.length === 0) this.#hasRecapped = true;
    // An ack waits for a ping that is worth a turn.
    const isWorthIt = !this.wakes || entries.some(({ ping }) => !ping.source?.startsWith("ack:"));
    return isWorthIt ? entries : [];
  }

  [Symbol.dispose](): void {
    this.#sessions.forget(this.#state);
  }
}
