// Finds the lines of a CI job's log that explain its failure.
//
// It knows no tool. A line scores by the signs of trouble in it and near it, and loses by being
// one of many alike. The best lines of the step that failed are shown with their context.
import { closeGaps, type LogListener, readLog } from "./log_lines.ts";

export const MAX_EXCERPT_BYTES = 3000;
const MAX_KEPT_LOG_BYTES = 256 * 1024;

interface ExcerptOptions {
  /** Takes secrets out of a text. It gets whole lines, before any is shortened. */
  mask: (text: string) => string;
  maxExcerptBytes?: number;
  maxLogBytes?: number;
}

/** All of it is masked, and is still outside text. */
export interface LogExcerpt {
  /** Starts with `$ command` where the log tells it. A line of `…` stands for those left out. */
  excerpt: string;
  /** What the failing step ran. */
  command?: string;
  /** The whole log, cleaned. Of a longer one than `maxLogBytes`, its start and its end. */
  log: string;
}

/** Reads the log to its end, in bounded memory. */
export async function excerptLog(
  log: AsyncIterable<Uint8Array>,
  { mask, maxExcerptBytes = MAX_EXCERPT_BYTES, maxLogBytes = MAX_KEPT_LOG_BYTES }: ExcerptOptions,
): Promise<LogExcerpt> {
  const job = new Job(new WholeLog(maxLogBytes));
  await readLog(log, job);
  return { ...job.explain(mask, maxExcerptBytes), log: job.whole.text(mask) };
}

// Scoring a line.

const FILE = String.raw`[\w)\]-]\.[A-Za-z]\w{0,9}`;
const SIGNS: [weight: number, pattern: RegExp][] = [
  // A test or a target has failed.
  [
    4,
    /^\W*(?:not ok\b|Fail(?:ed|ures?)\b)|(?<![\w/.=-])FAIL(?:ED|URES?|S)?(?![\w/=-])|^\s*(?:[✖✗✘×✕●❌⨯]|\d+\) \S)|\*\*\* /,
  ],
  // An error, named as tools do and not in passing.
  [
    3,
    /(?:^\W*|[:)\]] +|\d +)(?:error|fatal|panic)(?: error)?(?::|!|\[| +[A-Z]+\d| {2})|^\W*(?:Error|Fatal)\b|\w(?:Error|Exception)(?::| \[|$)|\b(?:ERROR|FATAL|ERR!)(?![\w/=-])|^E {2,}|\bpanicked\b|^Traceback|[Ss]egmentation fault|undefined reference|command not found/,
  ],
  // A place in a file, and more so at the start of a message.
  [2, new RegExp(String.raw`${FILE}(?::\d|\(\d+[,)]|:\[\d|"?[,:]? (?:on )?line \d)|^\s+\d+:\d+\s`)],
  [2, new RegExp(String.raw`^\s*\S{0,200}${FILE}(?:(?::\d+){1,2}:?|\([\d,]+\):) +\S`)],
  // What was to be, and what was.
  [
    1.5,
    /\b(?:assert\w*|expected|actual|received|want(?:ed)?|got|mismatch\w*)\b|^\s*\^[~^-]*(?: |$)/i,
  ],
  // Trouble in plain words.
  [
    1,
    /(?<![\w/.@-])(?:errors?|fail(?:ed|ures?|ing|s)?|cannot|can't|could not|unable to|not found|no such|undefined|denied|refused|invalid|missing|timed out|killed|abort(?:ed)?)(?![\w/@-]|\.\w)/i,
  ],
];
/** A set of signs has a bit for each, in that order. */
const [VERDICT, ERROR, PLACE, PLACE_FIRST, _COMPARISON, IN_WORDS] = SIGNS.map((_, bit) => 1 << bit);
/** The runner marked the line as an error, or the tool wrote in red. */
const RED = 1 << SIGNS.length;
const WEIGHTS = [...SIGNS.map(([weight]) => weight), 2];
/** The summed weight of each set of signs. */
const WEIGHT_OF = Array.from(
  { length: 2 * RED },
  (_, signs) => WEIGHTS.reduce((sum, weight, bit) => sum + (signs >> bit & 1) * weight, 0),
);
/** A line that scores less proves nothing. */
const CONVINCING = 4;
/** It takes this much to suspect a step that the runner let pass. */
const DAMNING = 6;
/** What a line loses by being one of many alike. */
const COMMONNESS = 2.5;

/** Every sign has one of these, so most lines need only this one look. */
const ANY_SIGN =
  /err|warn|fa[it]|not |pani|exce|trace|fault|undef|asser|expec|actual|receiv|want|got|mism|can't|unable|no such|denied|refused|invalid|missing|timed|killed|abort|[✖✗✘×✕●❌⨯^]|\*\*\*|[:([]\d|line \d|\d\) |^E /i;
const PASSED =
  /^\W*(?:ok|PASS(?:ED)?|SKIP(?:PED)?|RUN|Subtest:)[\s:]|^\s*[✓✔√✅]|(?:\.\.\.|\s) ?(?:ok|PASSED|SKIPPED|XFAIL|Passed)(?: +[([].{0,30}| +[\d.]+ sec)?$/;
const WARNING = /\bwarning(?::|\[| {2})|Warning:|\bWARN(?:ING)?\b|^\W*(?:npm )?warn\b|level=warn/;
const REMARK =
  /\bnote:|^.{0,40}?\b(?:INFO|DEBUG|TRACE)\b|^\W*(?:npm )?(?:info|debug|notice)\b|level=(?:info|debug)/;
/** What container builds and task runners put before each line of the tools that they run. */
const PREFIX =
  /^(?:#\d+ [\d.]+|[\w.-]{2,40} +\||[\w@/-]{1,60}[: ](?:test|lint|build|check)[\w:-]{0,20}:) /;
const NONE = /\b(?:0|no) (?:errors?|fail\w*)|\b(?:errors?|fail\w*)[:=]? ?0\b/gi;
const LIBRARY_FRAME =
  /^\s+(?:at |File "|from |\/|[\w.<> ]+ \(|node:).*?(?:node_modules|\bnode:|\bext:|-packages\/|\/lib\/python|\/rustc\/|\/gems\/|java\.base|org\.junit|<anonymous>\)$)/;

interface Line {
  number: number;
  text: string;
  signs: number;
  /** Tells of something that went well. */
  isPassed: boolean;
  /** Lines that differ only in their numbers have the same. */
  shape: number;
  /** The same for lines that begin alike and have the same signs, or else the shape. */
  kind: number;
  isFirst: boolean;
  /** Many of its shape came before it. */
  isRepeat: boolean;
  /** For an indented line, the last one that was not. It may be all that names the file. */
  heading?: Line;
}

const SHAPES = 1 << 22;
const MANY = 12;

/** A hash of the words that have no digit in them. */
function shapeOf(text: string): number {
  let hash = 0, word = 0, hasDigit = false;
  for (let at = 0, end = Math.min(text.length, 240); at < end; at++) {
    const code = text.charCodeAt(at);
    if (code >= 48 && code <= 57) hasDigit = true;
    else if (code >= 65) word = Math.imul(word, 31) + code | 0;
    else {
      hash = Math.imul(hash ^ (hasDigit ? 1 : word) ^ code << 24, 0x9e3779b1);
      word = 0;
      hasDigit = false;
    }
  }
  return Math.imul(hash ^ (hasDigit ? 1 : word), 0x9e3779b1) >>> 10;
}

function signsIn(text: string): number {
  let signs = 0;
  for (let bit = 0; bit < SIGNS.length; bit++) if (SIGNS[bit][1].test(text)) signs |= 1 << bit;
  return signs;
}

/** A warning or a remark is one whatever it goes on to say, unless the line began as a failure. */
function signsOf(line: string, isRed: boolean): number {
  const text = line.replace(NONE, "");
  const warning = WARNING.exec(text);
  const aside = warning ?? REMARK.exec(text);
  if (aside && !(signsIn(text.slice(0, aside.index + aside[0].length)) & (VERDICT | ERROR))) {
    return warning ? IN_WORDS : 0;
  }
  return signsIn(text) | (isRed ? RED : 0);
}

/** Tests that pass log errors and stacks too, but no verdicts and no compiler's messages. */
function mayBeLogged(signs: number): boolean {
  const isDiagnosis = signs & (VERDICT | PLACE_FIRST) || (signs & ERROR && signs & PLACE);
  return signs !== 0 && signs !== IN_WORDS && !isDiagnosis;
}

// Choosing lines.

/** How many lines away a sign still counts for a line, and how much context a line gets. */
const NEAR = 8;
const BEFORE = 3;
const AFTER = 8;
/** Further down an indented block, such as a stack or a diff, only lines with a sign are shown. */
const BLOCK = 60;
const LAST_LINES = 4;
const KEPT_PLACES = 40;
const LOT = 160;
const PRUNE_EVERY = 10_000;
const MAX_SHOWN_LINE = 400;

const isIndented = (text: string) => text.charCodeAt(0) <= 32;

interface Place {
  index: number;
  score: number;
}

class Step {
  lines: Line[] = [];
  hasFailed = false;
  verdict?: string;
  #count = 0;
  #heading?: Line;
  /** The lines before this index have been sifted. */
  #judged = 0;
  #lastPrune = { count: 0, length: 0 };
  /** What a new line has to beat. */
  #lowest = 0;

  constructor(readonly seen: Uint8Array, readonly isChore: boolean, readonly command?: string) {}

  add(text: string, isRed: boolean): void {
    const shape = shapeOf(text);
    const isRepeat = this.seen[shape] > MANY;
    // Of a long run of one and the same line, a few tell all.
    if (isRepeat && text === this.lines.at(-1)?.text) return void this.#count++;
    const isFirst = this.seen[shape] === 0;
    if (!isRepeat) this.seen[shape]++;
    let signs = 0, isPassed = false;
    const part = isRepeat ? "" : shortened(text, MAX_SHOWN_LINE).replace(PREFIX, "");
    if (part && (isRed || ANY_SIGN.test(part))) {
      if (LIBRARY_FRAME.test(part)) return;
      isPassed = PASSED.test(part);
      if (!isPassed) signs = signsOf(part, isRed);
    }
    const heading = isIndented(text) ? this.#heading : undefined;
    const number = this.#count++;
    const kind = mayBeLogged(signs) ? shapeOf(/^\s*\S*/.exec(part)![0]) ^ signs : shape;
    if (kind !== shape && this.seen[kind] <= MANY) this.seen[kind]++;
    const line = { number, text, signs, isPassed, shape, kind, isFirst, isRepeat, heading };
    if (!isIndented(text)) this.#heading = line;
    if (this.lines.push(line) >= this.#judged + LOT) this.#sift();
  }

  /** The best places, the best first. Among equals the first counts, as it may cause the rest. */
  places(from = 0, to = this.lines.length): Place[] {
    const { lines, seen } = this;
    const places: Place[] = [];
    for (let index = from; index < to; index++) {
      const { signs, shape, kind, number, isFirst, isRepeat, isPassed } = lines[index];
      if (isRepeat || isPassed) continue;
      const isCommon = seen[shape] > MANY;
      // With no sign anywhere, what is unusual and late is the best guess.
      let score = seen[shape] > 2 ? 0 : 0.5 - 1 / (number + 3);
      if (signs) {
        let near = 0;
        const end = Math.min(lines.length - 1, index + NEAR);
        for (let at = Math.max(0, index - NEAR); at <= end; at++) {
          const other = lines[at];
          const counts = isCommon || seen[other.shape] <= MANY;
          if (counts && Math.abs(other.number - number) <= NEAR) near |= other.signs;
        }
        score = WEIGHT_OF[signs] + WEIGHT_OF[near & ~signs] / 2;
        if (isCommon || seen[kind] > MANY) score -= COMMONNESS;
        if (isCommon && !isFirst && score < CONVINCING) continue;
      }
      if (score <= (places[KEPT_PLACES - 1]?.score ?? 0)) continue;
      const rank = places.findIndex((place) => place.score < score);
      places.splice(rank < 0 ? places.length : rank, 0, { index, score });
      places.length = Math.min(places.length, KEPT_PLACES);
    }
    return places;
  }

  /**
   * Of the lines from `from` on, keeps these places with what is around them, and the last ones,
   * which cannot be judged until more have come.
   */
  #keep(places: Place[], from: number): void {
    const { lines } = this;
    const kept = new Uint8Array(lines.length).fill(1, 0, from).fill(1, -(BLOCK + 2 * NEAR));
    for (const { index } of places) {
      let end = index + AFTER + 1;
      while (end < index + BLOCK && end < lines.length && isIndented(lines[end].text)) end++;
      kept.fill(1, Math.max(0, index - NEAR), end);
    }
    this.lines = lines.filter((_, index) => kept[index]);
    this.#judged = Math.max(0, this.lines.length - BLOCK);
  }

  /** Most lines must be let go of soon, or the heap grows. So new ones are sifted in small lots. */
  #sift(): void {
    const { count, length } = this.#lastPrune;
    if (this.#count >= count + PRUNE_EVERY || this.#judged > length + LOT) return this.#prune();
    const places = this.places(this.#judged, this.lines.length - BLOCK)
      .filter(({ score }, rank) => score > this.#lowest && (score >= 1 || rank < LAST_LINES));
    this.#keep(places, this.#judged);
  }

  #prune(): void {
    const places = this.places();
    this.#lowest = Math.min(places[KEPT_PLACES - 1]?.score ?? 0, CONVINCING);
    this.#keep(places, 0);
    this.#lastPrune = { count: this.#count, length: this.#judged };
  }

  /** A line and those that belong to it, the most needed first. */
  context(index: number): Line[] {
    const { lines } = this;
    const line = lines[index];
    const isNoise = (other: Line) =>
      other.isPassed || PASSED.test(other.text) || (other.isRepeat && !isIndented(other.text));
    const around: Line[] = [];
    for (const [direction, plenty, most] of [[1, AFTER, BLOCK], [-1, BEFORE, BEFORE]]) {
      for (let distance = 1; distance <= most; distance++) {
        const other = lines[index + direction * distance];
        if (other?.number !== line.number + direction * distance || isNoise(other)) break;
        if (distance > plenty && !isIndented(other.text)) break;
        if (distance <= plenty || other.signs) around.push(other);
      }
    }
    const need = (other: Line) => Math.abs(other.number - line.number) / (other.signs ? 4 : 1);
    const heading = line.heading && !isNoise(line.heading) ? [line.heading] : [];
    return [line, ...heading, ...around.sort((a, b) => need(a) - need(b))];
  }

  get score(): number {
    return this.places()[0]?.score ?? 0;
  }

  /** The lines that explain most, in their order and within `budget` bytes. */
  show(mask: ExcerptOptions["mask"], budget: number): string[] {
    this.#prune();
    const texts = maskLines(this.lines, mask);
    const chosen = new Map<Line, string>();
    let left = budget;
    const choose = (lines: Line[], most: number) => {
      for (const line of lines) {
        if (chosen.has(line)) continue;
        const text = shortened(closeGaps(texts.get(line) ?? mask(line.text)), MAX_SHOWN_LINE);
        // Any line may need a mark for a gap before it.
        const size = byteLength(text) + "\n".length + byteLength("…\n");
        if (size > Math.min(left, most)) continue;
        chosen.set(line, text);
        left -= size;
        most -= size;
      }
    };
    const places = this.places();
    const best = places[0]?.score ?? 0;
    const isSure = best >= CONVINCING;
    const latest = this.lines.toReversed();
    choose(latest.slice(0, isSure ? LAST_LINES : 3 * LAST_LINES), budget / (isSure ? 8 : 3));
    for (const { index, score } of places) {
      if (isSure && score < Math.min(CONVINCING, best / 2)) break;
      choose(this.context(index), budget / 2);
    }
    // A short output is best read whole.
    if (!isSure || this.#count <= 30) choose(latest.filter((line) => !line.isRepeat), budget);
    let next = 0;
    return [...chosen].sort(([a], [b]) => a.number - b.number).flatMap(([line, text]) => {
      const isAfterGap = line.number !== next;
      next = line.number + 1;
      return isAfterGap ? ["…", text] : [text];
    });
  }
}

/** Together where that can be done, since one line may tell that another holds a secret. */
function maskLines(lines: Line[], mask: ExcerptOptions["mask"]): Map<Line, string> {
  const texts = mask(lines.map((line) => line.text).join("\n")).split("\n");
  return new Map(texts.length === lines.length ? lines.map((line, at) => [line, texts[at]]) : []);
}

class Job implements LogListener {
  #seen = new Uint8Array(SHAPES);
  #step = new Step(this.#seen, false);
  /** The first and the last. The first may have been allowed to fail, or have caused the last. */
  #failed: Step[] = [];
  /** Of the other steps, the last that printed anything, and the one that looks worst. */
  #last?: Step;
  #worst?: { step: Step; score: number };

  constructor(readonly whole: WholeLog) {}

  line(text: string): void {
    this.whole.add(text);
  }

  output(text: string, isRed: boolean): void {
    this.#step.add(text, isRed);
  }

  failed(): void {
    this.#step.hasFailed = true;
  }

  verdict(text: string): void {
    this.#step.verdict = text;
  }

  step({ command, isChore }: { command?: string; isChore: boolean }): void {
    const ended = this.#step;
    this.#step = new Step(this.#seen, isChore, command);
    if (ended.hasFailed || ended.verdict) {
      if (ended.lines.length > 0 || ended.command || this.#failed.length === 0) {
        this.#failed.splice(1, 1, ended);
      }
    } else if (ended.lines.length > 0 && !ended.isChore) {
      this.#last = ended;
      const { score } = ended;
      if (score >= (this.#worst?.score ?? DAMNING)) this.#worst = { step: ended, score };
    }
  }

  explain(mask: ExcerptOptions["mask"], budget: number): Omit<LogExcerpt, "log"> {
    this.step({ isChore: true });
    const worst = this.#worst?.step;
    let steps = this.#failed;
    if (steps.length === 0) steps = [worst ?? this.#last ?? this.#step];
    // A step that says next to nothing may only pass on the result of an earlier one.
    else if (worst && steps.every((step) => step.lines.length <= 3 && step.score < CONVINCING)) {
      steps = [worst, steps[0]];
    }
    const brief = (text: string, length: number) =>
      shortened(mask(text).split("\n").map(closeGaps).join("\n"), length);
    const parts: string[] = [];
    // The step with less to say goes first, and leaves the other what it does not need.
    const bySize = steps.toSorted((a, b) => a.lines.length - b.lines.length);
    for (const [index, step] of bySize.entries()) {
      const share = Math.floor(budget / (steps.length - index));
      const head = step.command ? [`$ ${brief(step.command, 300)}`] : [];
      const foot = step.verdict ? [brief(step.verdict, 300)] : [];
      const body = step.show(mask, share - byteLength([...head, ...foot, ""].join("\n")) - 2);
      const part = firstBytes([...head, ...body, ...foot].join("\n"), share - 2);
      parts[steps.indexOf(step)] = part;
      budget -= byteLength(part) + 2;
    }
    const command = (this.#failed[0] ?? steps[0]).command;
    return { excerpt: parts.join("\n\n"), ...command && { command: brief(command, 300) } };
  }
}

// The whole log.

const LEFT_OUT = "\n… the middle of the log is left out …\n";
const WAITING_LENGTH = 2048;
const NEWLINE = 10;

class WholeLog {
  #head: string[] = [];
  #headLength = 0;
  /** The end is kept as bytes, since strings that live for a while make the heap grow. */
  #tail: Uint8Array;
  #tailLength = 0;
  #waiting = "";
  #hasGap = false;

  constructor(readonly maxBytes: number) {
    this.#tail = new Uint8Array(2 * maxBytes + 32 * WAITING_LENGTH);
  }

  add(line: string): void {
    if (this.#headLength < this.maxBytes / 4) {
      this.#head.push(line);
      this.#headLength += line.length + 1;
    } else if ((this.#waiting += "\n" + line).length >= WAITING_LENGTH) this.#flush();
  }

  #flush(): void {
    const tail = this.#tail;
    if (this.#tailLength + 3 * this.#waiting.length > tail.length) {
      // Whole lines go, so that no secret is cut in two.
      const start = tail.subarray(0, this.#tailLength).lastIndexOf(NEWLINE, -this.maxBytes - 1);
      tail.copyWithin(0, start, this.#tailLength);
      this.#tailLength -= start;
      this.#hasGap = true;
    }
    this.#tailLength += encoder.encodeInto(this.#waiting, tail.subarray(this.#tailLength)).written;
    this.#waiting = "";
  }

  text(mask: ExcerptOptions["mask"]): string {
    this.#flush();
    const decoder = new TextDecoder();
    const kept = this.#head.join("\n") + (this.#hasGap ? LEFT_OUT.trimEnd() : "") +
      decoder.decode(this.#tail.subarray(0, this.#tailLength));
    const text = mask(kept).split("\n").map(closeGaps).join("\n").toWellFormed();
    const bytes = encoder.encode(text);
    if (bytes.length <= this.maxBytes) return text;
    const head = firstBytes(text, this.maxBytes / 5) + LEFT_OUT;
    const tail = bytes.subarray(bytes.length - Math.max(0, this.maxBytes - byteLength(head)));
    return firstBytes(head + decoder.decode(tail).replace(/^\ufffd+/, ""), this.maxBytes);
  }
}

const encoder = new TextEncoder();

function byteLength(text: string): number {
  return encoder.encode(text).length;
}

function firstBytes(text: string, most: number): string {
  const room = new Uint8Array(Math.max(0, Math.floor(most)));
  return text.slice(0, encoder.encodeInto(text, room).read);
}

function shortened(text: string, length: number): string {
  if (text.length <= length) return text;
  const end = Math.floor(length / 4);
  return `${text.slice(0, length - end - 3)} … ${text.slice(-end)}`.toWellFormed();
}
