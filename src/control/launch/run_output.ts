// Reads what a run printed, and tells from that how it went.
import { maskAndCap } from "../../activity/journal/mask.ts";
import { isPlainId, type Launcher } from "../../agents/launching.ts";
import { unlessMissing } from "../../support/errors.ts";
import { stringOf } from "../../support/json_values.ts";
import { readAt, readLines } from "../../support/read_lines.ts";
import type { Ending } from "./run_process.ts";

const MAX_LINE_BYTES = 4 * 1024 * 1024;
/** Kept whole until it is masked, since half a secret would not be recognised. */
const MAX_WORDS_LENGTH = 64 * 1024;
const STDERR_TAIL_BYTES = 16 * 1024;
const STDERR_LINES = 6;
// deno-lint-ignore no-control-regex
const COLOURS = /\x1b\[[\d;]*m/g;

const decoder = new TextDecoder();

/** What a run has printed so far. */
export class RunOutput {
  session?: string;
  hasReplied = false;
  error?: string;
  #words = "";
  #isMidSentence = false;
  /** What is not JSON, as from a wrapper script or another `--output-format`. */
  #plain = "";
  #offset = 0;

  constructor(private readonly files: string, private readonly launcher: Launcher) {}

  get lastWords(): string {
    return (this.#words || this.#plain).trim();
  }

  /** Reads what is new. Once the run has ended, a last line needs no newline. */
  catchUp(hasEnded: boolean): void {
    using file = unlessMissing(() => Deno.openSync(`${this.files}/stdout`));
    if (!file) return;
    for (const { bytes, end } of readLines(file, this.#offset, MAX_LINE_BYTES)) {
      if (bytes) this.#take(decoder.decode(bytes));
      this.#offset = end;
    }
    if (!hasEnded) return;
    const rest = readAt(file, this.#offset, MAX_WORDS_LENGTH);
    this.#offset += rest.length;
    if (rest.length > 0) this.#take(decoder.decode(rest));
  }

  stderrTail(): string {
    using file = unlessMissing(() => Deno.openSync(`${this.files}/stderr`));
    if (!file) return "";
    const from = Math.max(0, file.statSync().size - STDERR_TAIL_BYTES);
    const text = decoder.decode(readAt(file, from, STDERR_TAIL_BYTES)).replace(COLOURS, "");
    return text.split("\n").filter((line) => line.trim()).slice(-STDERR_LINES).join("\n");
  }

  #take(line: string): void {
    let parsed;
    try {
      parsed = JSON.parse(line);
    } catch {
      this.#plain = `${this.#plain}\n${line.replace(COLOURS, "")}`.slice(-MAX_WORDS_LENGTH);
      return;
    }
    try {
      const { session, hasReplied, words, continues, error } = this.launcher.read(parsed) ?? {};
      if (isPlainId(session)) this.session = session;
      if (hasReplied) this.hasReplied = true;
      this.error = stringOf(error) ?? this.error;
      if (stringOf(words)) {
        this.#words = `${this.#isMidSentence ? this.#words : ""}${words}`.slice(-MAX_WORDS_LENGTH);
      }
      this.#isMidSentence = continues === true;
    } catch { /* no client promises its format */ }
  }
}

const MAX_TEXT_LENGTH = 4000;
/** What `sh` exits with where it cannot find a program, or may not run it. */
const CANNOT_RUN = [126, 127];

/** How a run went, whatever became of its pings. Its texts are masked. */
export interface Outcome {
  /** The model read the prompt. */
  hasSeen: boolean;
  timedOut: boolean;
  lastWords?: string;
  error?: string;
}

function errorOf(agent: string, { code, timedOut }: Ending, output: RunOutput): string | undefined {
  if (timedOut || code === 0) return output.error;
  if (code === undefined) return `${agent} was killed`;
  const reason = output.error || output.stderrTail() || output.lastWords;
  const hint = CANNOT_RUN.includes(code) ? " (see: agent-watcher doctor)" : "";
  return `${agent} exited ${code}${reason && `: ${reason}`}${hint}`;
}

export function outcomeOf(agent: string, ending: Ending, output: RunOutput): Outcome {
  const error = errorOf(agent, ending, output);
  return {
    // With output in another format, a clean exit is all there is to go by.
    hasSeen: output.hasReplied || (ending.code === 0 && !ending.timedOut && !error),
    timedOut: ending.timedOut,
    lastWords: maskAndCap(output.lastWords, MAX_TEXT_LENGTH) || undefined,
    error: error && maskAndCap(error, MAX_TEXT_LENGTH),
  };
}
