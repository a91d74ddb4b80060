import { assertEquals } from "@std/assert";
import type { Home } from "../../support/home.ts";
import { waitFor } from "../../support/wait.ts";
import { type Client, CLIENTS } from "./clients.ts";

/** One real client in one folder, run for a single prompt or in a terminal. */
export class Seat {
  client: Client;
  #socket: string;

  constructor(readonly home: Home, readonly agent: string, readonly project: string) {
    this.client = CLIENTS[agent];
    this.#socket = home.path(`tmux-${crypto.randomUUID().slice(0, 8)}.sock`);
  }

  /** Runs one prompt with no terminal, to the client's exit. `flags` follow the prompt. */
  oneShot(prompt: string, ...flags: string[]) {
    return this.run([...this.client.program, ...this.client.oneShot, prompt, ...flags]);
  }

  async git(...args: string[]) {
    return (await this.run(["git", ...args])).trim();
  }

  openTerminal(...args: string[]) {
    return this.runInTerminal(...this.client.program, ...args);
  }

  async runInTerminal(...command: string[]) {
    await this.#tmux("new-session", "-d", "-x", "160", "-y", "50", "env", ...command);
  }

  screen() {
    return this.#tmux("capture-pane", "-p");
  }

  async press(...keys: string[]) {
    await this.#tmux("send-keys", ...keys);
  }

  /** Types a prompt, and submits it once the client has taken all of it. */
  async submit(prompt: string) {
    await this.press("-l", prompt);
    await this.shows(prompt);
    // Codex takes an Enter right after fast typing for part of a paste.
    await this.press("End", "Enter");
  }

  shows(text: string) {
    return this.until(`"${text}" on the screen`, async () => (await this.screen()).includes(text));
  }

  closed() {
    return waitFor("the terminal to close", () => this.screen().then(() => false, () => true));
  }

  /** Waits until `status` gives a session of this agent and folder this status. */
  isListedAs(status: string) {
    return this.until(`the status ${status}`, async () => {
      const sessions = await this.home.json(["status"]);
      return sessions.find((it) =>
        it.agent === this.agent && it.status === status && it.cwd?.startsWith(this.project)
      );
    });
  }

  /** Like `waitFor`, and a timeout shows what the user would see. */
  async until<T>(what: string, probe: () => T | Promise<T>, timeoutMs?: number) {
    try {
      return await waitFor(what, probe, timeoutMs);
    } catch (error) {
      throw new Error(
        `${error.message}\n${await this.screen().catch(String)}\n${this.hookFaults()}`,
      );
    }
  }

  hookFaults() {
    return this.home.has("state/hook.log") ? this.home.read("state/hook.log") : "";
  }

  /** Runs a command that must succeed, and returns what it prints. */
  async run(command: string[], cwd = this.project) {
    const program = this.home.spawn(command, { cwd });
    await waitFor(
      () => `the end of ${command}: ${program.stderr}`,
      () => !program.running,
      180_000,
    );
    assertEquals(await program.exited, 0, program.stdout + program.stderr);
    return program.stdout;
  }

  #tmux(...args: string[]) {
    return this.run(["tmux", "-S", this.#socket, "-f", "/dev/null", ...args]);
  }
}
