import { writeAllSync } from "../../support/stdio.ts";

/** Work that ends sooner shows no bar at all. */
const QUIET_MS = 400;
const REDRAW_MS = 80;
const WIDTH = 24;
const CLEAR_LINE = "\r\x1b[K";

/** A bar on stderr, if that is a terminal. It leaves nothing behind. */
export class ProgressBar implements Disposable {
  #isWanted = Deno.stderr.isTerminal() && Deno.env.get("TERM") !== "dumb";
  #nextDrawAt = performance.now() + QUIET_MS;
  #isDrawn = false;

  update(label: string, done: number, total: number): void {
    if (!this.#isWanted || performance.now() < this.#nextDrawAt) return;
    this.#nextDrawAt = performance.now() + REDRAW_MS;
    this.#isDrawn = true;
    const share = total > 0 ? Math.min(1, done / total) : 0;
    const bar = "█".repeat(Math.round(share * WIDTH)).padEnd(WIDTH, "░");
    writeAllSync(Deno.stderr, `${CLEAR_LINE}${label} ${bar} ${Math.floor(share * 100)}%`);
  }

  [Symbol.dispose](): void {
    if (this.#isDrawn) writeAllSync(Deno.stderr, CLEAR_LINE);
  }
}
