import type { Side } from "../../activity/intake/mcp_proxy/relay.ts";
import { within } from "../../support/delay.ts";
import { messageOf } from "../../support/errors.ts";
import { moduleUrl } from "../../support/own_files.ts";
import { printNote } from "../../support/stdio.ts";
import { safeLine } from "../../support/terminal.ts";
import { type RunningThread, startThread } from "../../support/thread.ts";
import type { calls, RecorderSetup } from "./recorder_worker.ts";

const MAX_BYTES_BEHIND = 128 * 1024 * 1024;
/** Clients kill a server that has not ended within two seconds or so. */
const FINISH_WITHIN_MS = 1800;

const now = (): number => performance.timeOrigin + performance.now();

/**
 * Records on a thread of its own, which also loads the config. So whatever the config or the
 * journal does, the server's bytes do not wait for it.
 */
export class Recorder {
  #thread?: RunningThread<typeof calls>;
  #bytesBehind = 0;

  start(setup: RecorderSetup): void {
    try {
      this.#thread = startThread(moduleUrl("./recorder_worker.ts", import.meta.url));
      this.#thread.call("start", setup).catch(this.#giveUp);
    } catch (error) {
      warn(error);
    }
  }

  tap(from: Side, chunk: Uint8Array): void {
    if (!this.#thread) return;
    const { length } = chunk;
    if (this.#bytesBehind > MAX_BYTES_BEHIND) return this.#giveUp("the journal cannot keep up");
    this.#bytesBehind += length;
    // A view would take its whole buffer along.
    this.#thread.call("hear", from, chunk.slice(), now())
      .then(() => this.#bytesBehind -= length, this.#giveUp);
  }

  async finish(): Promise<void> {
    if (!this.#thread) return;
    await within(FINISH_WITHIN_MS, this.#thread.call("end", now()).catch(this.#giveUp));
  }

  #giveUp = (cause: unknown): void => {
    if (!this.#thread) return;
    warn(cause);
    this.#thread[Symbol.dispose]();
    this.#thread = undefined;
  };
}

function warn(cause: unknown): void {
  printNote(`agent-watcher: this server's calls are not recorded: ${safeLine(messageOf(cause))}`);
}
