// Reads a CI job's log line by line, and takes off what the forge's runner wrapped around it.
// deno-lint-ignore-file no-control-regex
import { wideEncoding } from "../../support/decode_text.ts";

/** A string that is kept holds on to the piece that it was cut from, so pieces are small. */
const PIECE_BYTES = 4 * 1024;
/** Of a longer line, its start and its end are kept. */
const MAX_LINE = 5000;
/** Stands for the middle of a long line, until `closeGaps`. No cleaned line has one of its own. */
const GAP = "\uffff";
/** A cut may leave half a secret, which no mask knows. So this much goes on both sides of it. */
const GAP_MARGIN = 500;

function bounded(line: string): string {
  return line.length <= MAX_LINE + 1
    ? line
    : line.slice(0, MAX_LINE / 2) + GAP + line.slice(-MAX_LINE / 2);
}

/** For a line that has been masked. */
export function closeGaps(line: string): string {
  const first = line.indexOf(GAP);
  if (first < 0) return line;
  const end = line.slice(line.lastIndexOf(GAP) + 1 + GAP_MARGIN);
  return `${line.slice(0, Math.max(0, first - GAP_MARGIN))} … ${end}`;
}

async function forEachLine(log: AsyncIterable<Uint8Array>, take: (line: string) => void) {
  let decoder: TextDecoder | undefined;
  let start: Uint8Array = new Uint8Array();
  let rest = "";
  for await (let chunk of log) {
    if (!decoder) {
      // It takes two bytes to tell the encoding.
      start = chunk = start.length > 0 ? new Uint8Array([...start, ...chunk]) : chunk;
      if (chunk.length < 2) continue;
      decoder = new TextDecoder(wideEncoding(chunk));
    }
    for (let at = 0; at < chunk.length; at += PIECE_BYTES) {
      const text = decoder.decode(chunk.subarray(at, at + PIECE_BYTES), { stream: true });
      let from = 0;
      for (let end; (end = text.indexOf("\n", from)) >= 0; from = end + 1) {
        if (end > from || rest) take(bounded(rest + text.slice(from, end)));
        rest = "";
      }
      rest = bounded(rest + text.slice(from));
    }
  }
  rest += decoder ? decoder.decode() : new TextDecoder().decode(start);
  if (rest) take(rest);
}

/** GitLab's goes on with the stream's number, and a plus where the line before continues. */
const STAMP = /\ufeff?\d{4}-\d\d-\d\dT[\d:.]{8,20}Z(?: [\da-f]{2}[OE](?:[ +]|$)| |$)/y;
const CONTROL = /[\x00-\x08\x0b-\x1f\x7f-\x9f]/;
const ESCAPES = /\x1b(?:\[[0-?]{0,60}[ -/]?[@-~]|\][^\x07\x1b]{0,500}(?:\x07|\x1b\\)|[(-+]?[0-~])/g;
const CONTROLS = /[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f]/g;
const RED = /\x1b\[(?:\d{1,2};){0,3}(?:31|91|41|38;5;9)(?:;\d{1,2})?m/;
const SECTION = /section_(start|end):\d+:([\w.-]+)(?:\[[^\]]{0,100}\])?/g;

/** What a terminal would show in the end. Progress bars write over their line. */
function plain(line: string): string {
  const text = line.replace(ESCAPES, "").replace(CONTROLS, "").trimEnd();
  return text.slice(text.lastIndexOf("\r") + 1);
}

/** What a log tells, in order. */
export interface LogListener {
  /** Every line that is not blank, cleaned, the runner's own too. */
  line(text: string): void;
  /** A step begins. A chore is the runner's own set-up or clean-up. */
  step(step: { command?: string; isChore: boolean }): void;
  /** A line that the step printed. */
  output(text: string, isRed: boolean): void;
  /** The runner says that the step has failed. */
  failed(): void;
  /** The runner's last word on the job. */
  verdict(text: string): void;
}

/** Most lines are none of a runner's business, and this tells so quickly. */
const MAYBE_RUNNERS =
  /^(?:##\[|::|\$ |\[command\]|Post job|Cleaning up|ERROR: Job failed|exitcode '|-----BEGIN|(?:\[[^\]]{1,200}\])? *[⭐❌✅🏁🐳🚀☁])/u;
const MARKER = /^(?:##\[(\w+)\]|::(group|endgroup|error|warning|notice|debug)( [^]*?)?::)/;
const ACT = /^(?:\[[^\]]{1,200}\])? *([⭐❌✅🏁🐳🚀☁])\ufe0f? +(.*)/u;
const GITLAB_CHORE =
  /^(?:resolve_secrets|prepare_(?:executor|script)|get_sources|restore_cache|download_artifacts)$/;
const GITLAB_CLEAN_UP = /^(?:after_script|archive_cache|upload_artifacts|cleanup_file_variables)/;
const GITLAB_COMMAND = "\x1b[32;1m$ ";
const KEY_BODY = /^\s*(?:[\w+/=]+|[\w-]+: \S+)$/;

/** Follows the steps of GitHub's and GitLab's runners, and of Gitea's and Forgejo's, which is act. */
class Runner {
  /** The lines of a step's script, while the runner repeats it before it runs. */
  #script: string[] | undefined;
  #isPastScript = false;
  #gitlab: "script" | "clean-up" | undefined;
  #coloursCommands = false;
  #isInKey = false;

  constructor(readonly listener: LogListener) {}

  read(raw: string): void {
    let text = raw;
    const isPlain = !CONTROL.test(raw);
    if (!isPlain || raw.startsWith("section_")) {
      if (raw.includes("section_")) {
        text = raw.replace(SECTION, (_, edge, name) => (this.#section(edge, name), ""));
      }
      text = plain(text);
    }
    text = text.trimEnd();
    if (!text) return;
    // An excerpt may hold a key's middle lines alone, and then no mask would know them.
    if (this.#isInKey && KEY_BODY.test(text)) return;
    this.#isInKey = text.endsWith("PRIVATE KEY-----") && text.includes("-----BEGIN");
    if (MAYBE_RUNNERS.test(text) && this.#isRunners(text, raw)) return;
    this.listener.line(text);
    if (this.#script) this.#readScript(text);
    else if (this.#gitlab !== "clean-up") this.listener.output(text, !isPlain && RED.test(raw));
  }

  #section(edge: string, name: string): void {
    if (edge === "end") return;
    if (GITLAB_CLEAN_UP.test(name)) this.#gitlab = "clean-up";
    else if (GITLAB_CHORE.test(name)) this.listener.step({ isChore: true });
    else if (/^(?:step|build)_script$/.test(name)) {
      this.#gitlab = "script";
      this.listener.step({ isChore: false });
    }
  }

  /** After the script come its shell and its variables. */
  #readScript(text: string): void {
    this.#isPastScript ||= /^(?:shell: |env:$|with:$)/.test(text);
    if (!this.#isPastScript && this.#script!.length < 20) this.#script!.push(text);
  }

  #isRunners(text: string, raw: string): boolean {
    const { listener } = this;
    const marker = MARKER.exec(text);
    if (marker) {
      this.#marked(marker[1] ?? marker[2], text.slice(marker[0].length), marker[3]);
      return true;
    }
    const [, sign, words] = ACT.exec(text) ?? [];
    if (sign === "⭐" && words.startsWith("Run ")) {
      const command = /^Run Main (.*)/.exec(words)?.[1];
      listener.step({ command, isChore: !command });
    } else if (sign === "❌" && words.startsWith("Failure - ")) listener.failed();
    else if (sign === "✅" && words.startsWith("Success - ")) listener.step({ isChore: false });
    else if (sign === "🏁" && words.startsWith("Job ")) listener.step({ isChore: true });
    else if (sign && /^(?:docker |git clone |Start image=)/.test(words)) { /* Only a chore. */ }
    else if (/^exitcode '\d+'/.test(text)) {
      listener.verdict(text);
      listener.step({ isChore: true });
    } else if (text.startsWith("ERROR: Job failed")) {
      listener.failed();
      listener.verdict(text);
    } else if (/^(?:Post job cleanup|Cleaning up (?:orphan processes|container for))/.test(text)) {
      listener.step({ isChore: true });
    } else if (text.startsWith("$ ") && this.#gitlab === "script") {
      // Some tools, such as yarn, print their own commands in the same way, but not in that colour.
      const isColoured = raw.includes(GITLAB_COMMAND);
      if (this.#coloursCommands && !isColoured) return false;
      this.#coloursCommands = isColoured;
      listener.step({ command: text.slice(2), isChore: false });
    } else return false;
    listener.line(text);
    return true;
  }

  #marked(kind: string, text: string, properties = ""): void {
    const { listener } = this;
    if (text) listener.line(text);
    if (kind === "group" && text.startsWith("Run ")) {
      this.#script = [text.slice(4)];
      this.#isPastScript = false;
    } else if (kind === "endgroup" && this.#script) {
      // The title is the script's first line, or an action's name.
      const [title, ...script] = this.#script;
      this.#script = undefined;
      listener.step({ command: script.join("\n") || title, isChore: false });
    } else if (kind === "error") {
      const place = /file=([^,]+)(?:.*?\bline=(\d+))?/.exec(properties)?.slice(1).filter(Boolean);
      if (text.startsWith("Process completed with exit code")) listener.verdict(text);
      else listener.output(place ? `${place.join(":")}: ${text}` : text, true);
      listener.failed();
    } else if (kind !== "debug" && text) listener.output(text, false);
  }
}

export async function readLog(log: AsyncIterable<Uint8Array>, listener: LogListener) {
  const runner = new Runner(listener);
  let held = "";
  await forEachLine(log, (line) => {
    STAMP.lastIndex = 0;
    const start = STAMP.test(line) ? STAMP.lastIndex : 0;
    if (start > 0 && line[start - 1] === "+") held = bounded(held + line.slice(start));
    else {
      if (held) runner.read(held);
      held = line.slice(start);
    }
  });
  runner.read(held);
}
