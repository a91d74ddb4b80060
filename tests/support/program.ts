import { waitFor } from "./wait.ts";

/** A started process, with what it has printed so far. */
export class Program {
  stdout = "";
  stderr = "";
  readonly exited: Promise<number>;
  #running = true;

  constructor(readonly child: Deno.ChildProcess) {
    const collect = async (name: "stdout" | "stderr") => {
      for await (const text of child[name].pipeThrough(new TextDecoderStream())) this[name] += text;
    };
    this.exited = Promise.all([child.status, collect("stdout"), collect("stderr")])
      .then(([status]) => status.code)
      .finally(() => this.#running = false);
  }

  get running() {
    return this.#running;
  }

  /** Waits for `pattern` on stdout or stderr, and fails at once if the process ends without it. */
  async printed(pattern: RegExp) {
    const match = () => pattern.exec(this.stdout + this.stderr);
    const describe = () => `${pattern} in:\n${this.stdout}${this.stderr}`;
    await waitFor(describe, () => match() || !this.running);
    const found = match();
    if (!found) throw new Error(`The process ended with no ${describe()}`);
    return found;
  }

  stop(signal: Deno.Signal = "SIGTERM") {
    try {
      this.child.kill(signal);
    } catch { /* it has ended */ }
    return this.exited;
  }
}
