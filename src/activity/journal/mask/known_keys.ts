// Secrets that say what they are: vendors' keys, private keys and Kubernetes Secrets.

import { MASK, maskValues } from "./values.ts";

/** What a vendor's keys begin with, up to a separator, and the least that follows. */
const PREFIXES: [prefixes: string, rest: string][] = [
  ["sk-", String.raw`(?:ant|proj|svcacct|admin|or)-[\w-]{12,}`],
  [String.raw`(?<!(?<!\\)[A-Za-z0-9])sk-`, String.raw`(?=[\w-]{0,40}[A-Z0-9])[\w-]{20,}`],
  ["[sr]k_(?:live|test|prod)_", String.raw`\w{10,}`],
  [String.raw`xox[abeoprs]-|xapp-\d-`, String.raw`[\w-]{10,}`],
  ["gl(?:pat|rt|dt|ptt|cbt|ft|oas|agent|soat|ffct|imt)-", String.raw`[\w.-]{16,}`],
  ["gh[pousr]_|github_pat_|sgp_", String.raw`\w{20,}`],
  [
    "(?:npm|hf|gsk|do[opr]_v1|shp(?:at|ca|pa|ss)|lin_api|ntn|sbp|rubygems|pnu|r8|vc[pciark]|" +
    String
      .raw`cf(?:k|ut|at))_|(?:CLOJARS|rdme|api_org|shippo_(?:live|test))_|(?:xai|pplx|pul|p8e)-|dp\.(?:pt|sa|ct)\.`,
    "[A-Za-z0-9]{30,}",
  ],
  [
    String.raw`GOCSPX-|hv[sbr]\.|tskey-|sq0(?:atp|csp)-|HRKU-|PMAK-|xkeysib-|dckr_[po]at_|fo1_|` +
    "figd_|sb_secret_|pscale_(?:tkn|pw|oauth)_|lsv2_[ps][tk]_|tvly-|nvapi-|sha256~|" +
    "duffel_(?:live|test)_|fio-u-|tk-us-|FLWSECK(?:_TEST)?-",
    String.raw`[\w-]{20,}`,
  ],
  [String.raw`\b[\w.~-]{3}\dQ~`, String.raw`[\w.~-]{31,}`],
  [String.raw`\bpat[A-Za-z0-9]{14}\.`, "[0-9a-f]{64}"],
  [String.raw`dt0[cs]01\.`, String.raw`\w{24}\.\w{64}`],
  ["A3-", "[A-Z0-9]{6}-[A-Z0-9-]{11,12}(?:-[A-Z0-9]{5}){3}"],
  ["pypi-", String.raw`AgE[\w-]{20,}`],
  [String.raw`ya29\.|\.atlasv1\.`, String.raw`[\w.-]{20,}`],
  ["whsec_", String.raw`[\w+/=]{16,}`],
  ["(?:glsa|glc|sntry[su]|fm2)_|bedrock-api-key-", String.raw`[\w+/=]{30,}`],
  ["ops_", String.raw`eyJ[\w+/=]{30,}`],
  ["AGE-SECRET-KEY-", "1[A-Z0-9]{20,}"],
  [String.raw`SG\.`, String.raw`[\w-]{16,32}\.[\w-]{16,}`],
  [String.raw`hooks\.slack\.`, String.raw`com/(?:services|workflows|triggers)/[\w/]{20,}`],
  [
    String.raw`discord\.|webhook\.office\.`,
    String.raw`com/(?:api/webhooks|webhookb2)/[\w/@-]{20,}`,
  ],
  [String.raw`api\.telegram\.`, String.raw`org/bot[\w:-]{20,}`],
];

/** It looks for the separator and then back, which is five times as fast as trying each prefix. */
const AFTER_A_PREFIX = new RegExp(
  String.raw`[-_.~](?=[\w+/=.-]{10})(?:` +
    PREFIXES.map(([prefixes, rest]) => `(?<=(${prefixes}))${rest}`).join("|") + ")",
  "g",
);

const WITH_NO_SEPARATOR = new RegExp(
  [
    String.raw`A(?:[KS]IA[A-Z0-9]{16}|(?:Iza|TATT3|KCp)[\w=-]{30,}|BSKQmVk[\w+/=]{30,})`,
    String
      .raw`GR1348941[\w-]{20,}|eyJrIjoi[\w=]{60,}|\b(?:SK[0-9a-f]{32}\b|EAA[CGM][A-Za-z0-9]{100,}\b(?![+/]))`,
    String.raw`LTAI\d\w{19,}|dapi[0-9a-f]{32}(?:-\d)?`,
    String.raw`eyJ(?<![\w-]{3}eyJ)[\w-]{8,2000}\.[\w-]{8,}\.[\w-]*`,
  ].join("|"),
  "g",
);

export function maskKnownKeys(text: string): string {
  const masked = maskValues(text, AFTER_A_PREFIX, (match) => {
    const prefix = match.slice(1).find(Boolean)!;
    return {
      text: prefix + match[0].slice(1),
      start: match.index + 1 - prefix.length,
      isQuoted: true,
    };
  });
  return masked.replace(WITH_NO_SEPARATOR, MASK);
}

const EDGE = /-----(BEGIN|END) [A-Z0-9 ]{0,30}PRIVATE KEY(?: BLOCK)?-----/g;
const BASE64_RUN = /[A-Za-z0-9+/=]+/g;
const FULL_LINE = 20;
/** What may stand between two lines of a key: an escaped newline, a diff's sign, a line's number. */
const BETWEEN_LINES = /^(?:[\s\d→|:+>"',#-]|\\[rn]?){0,40}$/;
/** How far after its first line a key's body may begin, for the headers of an encrypted one. */
const MAX_HEADERS = 300;

type Run = [start: number, end: number];

/** The runs of base64 in a text, but for the numbers of its lines. */
function runsIn(text: string): Run[] {
  const plain = text.replace(/\\[rn]/g, "  ");
  return Array.from(plain.matchAll(BASE64_RUN))
    .filter(([run]) => !/^(?:\d{1,6}|\+)$/.test(run))
    .map(({ 0: run, index }) => [index, index + run.length]);
}

function isFull([start, end]: Run): boolean {
  return end - start >= FULL_LINE;
}

/** Where the body of a key begins, in the text before its last line. */
function bodyStart(text: string): number {
  const runs = runsIn(text);
  let start = text.length;
  for (let index = runs.length - 1; index >= 0; index--) {
    const run = runs[index];
    if (!BETWEEN_LINES.test(text.slice(run[1], start))) break;
    // The last line may be short, and so may one that was cut.
    const isLast = start === text.length;
    const isPart = isLast
      ? index > 0 && isFull(runs[index - 1]) &&
          BETWEEN_LINES.test(text.slice(runs[index - 1][1], run[0])) ||
        /^\n?(?=.*[\d=]).{8,}$/.test(text.slice(Math.max(0, run[0] - 1), run[1]))
      : run[0] === 0 && !/^.[a-z]+$/.test(text.slice(...run)) && /[\n\\]/.test(text[run[1]]);
    if (!isFull(run) && !isPart) break;
    start = run[0];
  }
  return start;
}

/** Where the body of a key ends, in the text after its first line. */
function bodyEnd(text: string): number {
  let end = 0;
  for (const run of runsIn(text)) {
    const gap = text.slice(end, run[0]);
    const isNextLine = BETWEEN_LINES.test(gap) && /\n|\\n/.test(gap);
    const isAlone = run[1] === text.length || /[\r\n\\"'…]/.test(text[run[1]]);
    const isPiece = isNextLine && isAlone && (end > 0 || run[1] - run[0] >= 8);
    if (isFull(run) ? gap.length <= MAX_HEADERS : isPiece) end = run[1];
    else if (gap.length > MAX_HEADERS) break;
  }
  return end;
}

/** Also a key that has lost its first or last line to a cut. Code that only names those lines stays. */
export function maskPrivateKeys(text: string): string {
  if (!text.includes("PRIVATE KEY")) return text;
  const edges = [...text.matchAll(EDGE)];
  let kept = "";
  let from = 0;
  for (const [index, { 0: line, 1: kind, index: start }] of edges.entries()) {
    if (start < from) continue;
    const end = start + line.length;
    const before = text.slice(from, start);
    if (kind === "END") {
      const body = bodyStart(before);
      kept += before.slice(0, body) + (body < before.length ? MASK : line);
      from = end;
      continue;
    }
    const next = edges.at(index + 1);
    const after = text.slice(end, next?.index);
    const body = bodyEnd(after);
    const isWhole = next?.[1] === "END" && (body > 0 || /^(?:\r?\n|\\[rn])/.test(after));
    kept += before + (isWhole || body > 0 ? MASK : line);
    from = isWhole ? next.index + next[0].length : end + body;
  }
  return kept + text.slice(from);
}

const IS_SECRET = /^ *kind: Secret\r?$/m;
const DATA = /^( {0,8})(?:data|stringData):\r?\n(?:\1 .*(?:\r?\n|$))+/gm;
const VALUE = /^( +[\w.-]+: +["']?)[^\s"'{$<|>[][^\r\n"']{3,}/gm;

/** Every value of a Secret is one, whatever its name. */
export function maskKubernetesSecrets(text: string): string {
  if (!text.includes("kind: Secret")) return text;
  return text.split(/(?=^---)/m).map((document) =>
    IS_SECRET.test(document)
      ? document.replace(DATA, (data) => data.replace(VALUE, `$1${MASK}`))
      : document
  ).join("");
}
