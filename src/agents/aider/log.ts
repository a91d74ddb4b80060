// Reads Aider's chat history.

import { fingerprint } from "../../support/hash.ts";
import { type Fields, timeOf } from "../../support/json_values.ts";
import { basename, dirname, join } from "../../support/paths.ts";
import type { Recorder, Tokens, ToolCall } from "../activity.ts";
import { readWhole } from "../log_files.ts";
import type { LogParser } from "../log_reader.ts";
import { tokensApart } from "../log_tokens.ts";

// Aider's history is Markdown. What the user typed is `#### text`, and what Aider says is `> text`,
// both with two spaces at the end, which tells them from the headings and quotes of a reply.

interface Passage {
  kind: "prompt" | "notice" | "reply";
  text: string;
}

interface Chat {
  /** In local time: `2026-03-01 09:30:00`. */
  started: string;
  /** Where it starts in the history. */
  offset: number;
  passages: Passage[];
}

const START = /^# aider chat started at (\d{4}-\d\d-\d\d \d\d:\d\d:\d\d) *\r?$/gm;

function kindOf(line: string, isTrimmed: boolean): Passage["kind"] {
  // With both kinds of cached token, the cost goes on a second line.
  if (/^> Tokens: \S+ sent/.test(line)) return "notice";
  if (!isTrimmed && !line.endsWith("  ")) return "reply";
  return line.startsWith("#### ") ? "prompt" : line.startsWith("> ") ? "notice" : "reply";
}

function passagesOf(text: string): Passage[] {
  const passages: Passage[] = [];
  // An editor may have taken the spaces off.
  const isTrimmed = !/ {2}\r?$/m.test(text);
  let isAfterBlank = false;
  for (const line of text.split(/\r?\n/)) {
    const kind = kindOf(line, isTrimmed);
    const last = passages.at(-1);
    const own = kind === "reply" ? line : line.slice(line.indexOf(" ") + 1).trimEnd();
    const goesOn = kind === last?.kind &&
      (kind === "reply" || (kind === "prompt" && !isAfterBlank));
    if (goesOn) last.text += `\n${own}`;
    // A reply comes after an empty line. Other text is the rest of a long notice.
    else if (kind !== "reply" || (isAfterBlank && line !== "")) passages.push({ kind, text: own });
    isAfterBlank = line === "";
  }
  return passages;
}

/** The chats of a history, from the one at `offset` on. A line that is half written is left out. */
function* chatsIn(history: string, offset: number): Generator<Chat> {
  const text = history.slice(offset, history.lastIndexOf("\n") + 1);
  const starts = [...text.matchAll(START)];
  for (const [at, { 0: heading, 1: started, index }] of starts.entries()) {
    const passages = passagesOf(text.slice(index + heading.length, starts[at + 1]?.index));
    yield { started, offset: offset + index, passages };
  }
}

const FENCED = /^(`{3,4})\w*\n([^]*?)(?:^\1$|$(?![^]))/gm;
const THOUGHTS = /<(thinking-content-\w+)>[^]*?(?:<\/\1>|$)/g;

/** A reply without its thoughts, and without its edits, which hold the content of files. */
function wordsOf(reply: string, editedFiles: ReadonlySet<string>): string {
  const text = reply.replace(THOUGHTS, "");
  return text.replace(FENCED, (block, _fence, body: string, index: number) => {
    const above = text.slice(text.lastIndexOf("\n", index - 2) + 1, index).trim();
    const isEdit = editedFiles.has(above) || /^(?:<{5,9} SEARCH|\+\+\+ \S)/m.test(body);
    return isEdit ? "[edit]" : block;
  }).trim();
}

interface Memory {
  /** The last chat, which is the only one that can grow. */
  offset: number;
  started: string;
}

/** When each input was typed, oldest first. */
type InputTimes = Map<string, number[]>;

interface Step extends Passage {
  key: string;
  at: number;
  model?: string;
}

const INPUT = /^# (\d{4}-[\d-]+ [\d:.]+)\r?\n((?:\+.*\r?\n)+)/gm;
/** Some versions put a symbol after the name. */
const MODEL = /^(Main model|Models?|Editor model): (\w[!-~]*).{0,8} with .{1,40} edit format/;
const COUNTS = ["sent", "received", "cache(?: hit|d)", "cache write"]
  .map((name) => new RegExp(` ([\\d.,]{1,15})(k?) ${name}`));
const EDIT = /^Applied edit to (.+)/;
const ERROR = /^litellm\.\w+(?:Error|Timeout)/;

/** Only the list of inputs beside the history has any time but that of a chat's start. */
function inputTimesIn(folder: string): InputTimes {
  const times: InputTimes = new Map();
  for (
    const [, time, lines] of readWhole(join(folder, ".aider.input.history"))?.matchAll(INPUT) ?? []
  ) {
    const text = lines.replace(/^\+|\r/gm, "").trim();
    if (!times.has(text)) times.set(text, []);
    times.get(text)!.push(timeOf(time) ?? 0);
  }
  return times;
}

function* stepsOf(
  { passages }: Chat,
  id: string,
  startedAt: number,
  endsAt: number,
  inputs: InputTimes,
): Generator<Step> {
  const edited = new Set(passages.flatMap(({ text }) => EDIT.exec(text)?.[1] ?? []));
  let at = startedAt;
  let main: string | undefined;
  let editor: string | undefined;
  let model: string | undefined;
  for (const [index, { kind, text }] of passages.entries()) {
    const [, role, name] = kind === "notice" && MODEL.exec(text) || [];
    if (role === "Editor model") editor = name;
    else if (name) model = main = name;
    if (kind === "prompt") {
      const times = inputs.get(text.trim()) ?? [];
      while (times[0] < at) times.shift();
      if (times[0] < endsAt) at = times.shift()!;
      model = main;
    }
    yield {
      key: `${id}:${index}`,
      at,
      kind,
      model,
      text: kind === "reply" ? wordsOf(text, edited) : text,
    };
    // In architect mode, the first request of a turn is the main model's and the rest the editor's.
    if (kind === "notice" && text.startsWith("Tokens: ")) model = editor ?? main;
  }
}

/** From `Tokens: 2.4k sent, 1.1k cache hit, 57 received.` */
function tokensOf(report: string): Tokens {
  const [sent, received, hit, written] = COUNTS.map((pattern) => {
    const [, count, thousands] = pattern.exec(report) ?? [];
    return Number(count?.replaceAll(",", "")) * (thousands ? 1000 : 1);
  });
  const tokens = tokensApart(sent, received, hit, written);
  // Some versions leave the hits out of what was sent. Rounding can make the parts more than it.
  const cached = tokens.cacheWrite + (sent < hit ? 0 : tokens.cacheRead);
  return { ...tokens, input: Math.max(0, tokens.input - cached) };
}

function callOf(notice: string): ToolCall | undefined {
  const path = EDIT.exec(notice)?.[1];
  if (path) return { name: "edit", input: { path } };
  const command = /^Running (.+)/.exec(notice)?.[1];
  if (command) return { name: "shell", input: { command } };
}

function readStep(out: Recorder, { key, at, kind, text, model }: Step): void {
  if (kind !== "notice") {
    if (text === "<blank>") return;
    out.message(key, at, kind, text);
    if (kind === "prompt" && /^\/(?:exit|quit)$/.test(text)) out.status(at, "ended");
    else if (kind === "reply" || /^[/!]/.test(text)) out.turnEnded(at);
  } else if (/^Tokens: \S+ sent/.test(text)) {
    out.describe({ model });
    out.usage(key, at, { ...tokensOf(text), model });
  } else if (ERROR.test(text)) out.message(key, at, "error", text);
  else if (text.startsWith("^C")) out.interrupted(at);
  else {
    const call = callOf(text);
    if (!call) return;
    // Aider notes an edit once it is made, and never how a command went.
    out.toolCall(key, at, call.name === "edit" ? { ...call, id: key } : call);
    if (call.name === "edit") out.toolResult(key, at, { failed: false, output: "" });
    out.turnEnded(at);
  }
}

const parser: LogParser<Memory> = {
  *recordsOf({ path, memory }): Generator<Fields> {
    const history = readWhole(path) ?? "";
    const { offset = 0, started } = memory;
    const isInPlace = history.startsWith(`# aider chat started at ${started}`, offset);
    const chats = [...chatsIn(history, isInPlace ? offset : 0)];
    const inputs = inputTimesIn(dirname(path));
    // A copy of the project in another place has the same sessions.
    const project = fingerprint(basename(dirname(path))).slice(0, 8);
    for (const [index, chat] of chats.entries()) {
      const id = `${project}-${chat.started.replace(/\D/g, "")}`;
      const startedAt = timeOf(chat.started);
      if (!startedAt) continue;
      const endsAt = timeOf(chats[index + 1]?.started) ?? Infinity;
      for (const step of stepsOf(chat, id, startedAt, endsAt, inputs)) {
        yield { id, startedAt, step };
      }
      Object.assign(memory, { offset: chat.offset, started: chat.started });
    }
  },
  open: ({ path }, out) => (record) => {
    const { id, startedAt, step } = record as { id: string; startedAt: number; step: Step };
    out.enter({ id, cwd: dirname(path) }, startedAt);
    readStep(out, step);
  },
};

export default parser;
