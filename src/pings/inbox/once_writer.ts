import { messageOf } from "../../support/errors.ts";
import { fingerprint } from "../../support/hash.ts";
import { log } from "../../support/log.ts";
import { join } from "../../support/paths.ts";
import { findWritten } from "./find_written.ts";
import type { InboxWriter } from "./inbox_writer.ts";
import { Ledger } from "./ledger.ts";
import { createPing, type Ping, type PingRequest } from "./ping.ts";

/** Writes a ping once for each key and recipient, however often it is asked, and across crashes. */
export class OnceWriter {
  #ledger: Ledger;
  #inFlight = new Map<string, Promise<Ping>>();
  #recovery: Promise<void>;
  /** The keys that a crash left in doubt. Only these wait for the inboxes to be read. */
  #inDoubt = new Set<string>();

  /** Writers with different `ledgerFolder`s do not push each other's keys out of memory. */
  constructor(private readonly writer: InboxWriter, ledgerFolder: string) {
    this.#ledger = new Ledger(join(ledgerFolder, fingerprint(writer.inboxDir)));
    this.#recovery = this.#recover().then(() => this.#inDoubt.clear());
  }

  /** Resolves once the ping is on disk, or with undefined if an earlier one with this key is. */
  async append(pingRequest: PingRequest, onceKey: string): Promise<Ping | undefined> {
    const key = fingerprint(`${pingRequest.to}\n${onceKey}`);
    if (this.#inDoubt.has(key)) await this.#recovery;
    // A twin that is under way may yet fail, and then this one is no repeat.
    for (let twin; (twin = this.#inFlight.get(key));) await twin.catch(() => {});
    if (this.#ledger.has(key)) return undefined;
    const written = this.#write(key, createPing(pingRequest));
    this.#inFlight.set(key, written);
    return await written;
  }

  /** Like `append`, for work that is no ping and bears a repeat after a crash. False for a repeat. */
  async run(onceKey: string, work: () => Promise<unknown>): Promise<boolean> {
    const key = fingerprint(`\n${onceKey}`);
    if (this.#ledger.has(key)) return false;
    await work();
    this.#ledger.settle(key, "done");
    await this.#ledger.flush();
    return true;
  }

  async close(): Promise<void> {
    await this.#recovery;
    await this.#ledger.flush();
  }

  async #write(key: string, ping: Ping): Promise<Ping> {
    try {
      await this.#ledger.intend(key, ping);
      await this.writer.append(ping);
      this.#ledger.settle(key, "done");
      return ping;
    } catch (error) {
      this.#ledger.settle(key, "failed");
      throw error;
    } finally {
      this.#inFlight.delete(key);
    }
  }

  async #recover(): Promise<void> {
    try {
      const inDoubt = this.#ledger.refresh();
      this.#inDoubt = new Set(inDoubt.map(({ key }) => key));
      const written = await findWritten(this.writer.inboxDir, inDoubt);
      for (const intent of inDoubt) {
        this.#ledger.settle(intent.key, written.has(intent) ? "done" : "failed");
      }
      await this.#ledger.flush();
    } catch (error) {
      log.warn("cannot tell what the last run delivered, so a repeat may ping again", {
        error: messageOf(error),
      });
    }
  }
}
