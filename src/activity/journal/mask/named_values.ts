// A value is a secret by its name. The plainer the way from the name to the value, the less the
// value itself has to look like one.

import {
  isOpaque,
  isRandomRun,
  isUuid,
  looksLikeKey,
  looksRandom,
  maskValues,
  type Value,
  valueAt,
} from "./values.ts";

const TELLING_END = "secret|token|passw(?:or)?d|passphrase|credentials?|pass|pwd|key|_auth";
/** These tell only as words of their own, and only of a value that looks random. */
const SHORT_FORMS = ["auth", "creds", "jwt", "pat", "psk", "pw", "salt"];
const NAME = new RegExp(
  `(${TELLING_END}|${SHORT_FORMS.join("|")}|app_?id)` +
    String.raw`(?=(s|value|str(?:ing)?|\d{1,2}|[_-]\w{1,20})?(?![\w-]))`,
  "gi",
);
/** What makes `key` the name of a secret, and not that of a map or a cache. */
const SECRET_KEY =
  /(?:api|access|account|private|secret|signing|encryption|master|license|subscription)[_.-]?$|api $/i;
const OPEN_KEY = /(?:pub|public|primary|foreign|partition|cache|idempotency)[_.-]?$/i;
/** A name that ends so says something about the secret. */
const ABOUT =
  /[_-](?:type|ur[il]|file|path|dir|name|count|limit|len\w*|size|field|env|endpoint|header|prefix|usage|budget|ms|seconds|ttl|hint|regex|pattern|expir\w*)$/i;

const QUOTE = String.raw`(?:\\?["'])`;
const SPACE = String.raw`[ \t]{0,40}`;
const NEWLINE = String.raw`(?:\r?\n|\\n)`;
const TYPE = String
  .raw`(?:\??:${SPACE}(?:[\w&.<>[\]|?' ]{1,40}?|\w{1,20}\[[^\n]{1,80}?\])|(?<!["']) [a-z]{1,10}| \{ get;[\w; ]{0,20}\}|\[\d{0,4}\])`;

/** `= `, `"]: `, or `: str = ` */
const ASSIGNED = new RegExp(
  String
    .raw`${QUOTE}?\]?(?:(${TYPE})(?=${SPACE}=[^=>]))?(${SPACE}(?::=|=>|[?|]{0,2}=|:(?![:-])|<-)${SPACE})`,
  "y",
);
/** From a name to a value that is paired with it, as in Kubernetes, Terraform or XML. */
const PAIRED = new RegExp(
  String
    .raw`${QUOTE}?(?: {1,8}#[^\n]{0,80})?(?:[ \t,{]|${NEWLINE}[ \t+>-]{0,40}){1,8}(?:type += \w+\s+)?${QUOTE}?(?:(?:Parameter)?[vV]alue|default)${QUOTE}?${SPACE}[:=]${SPACE}|` +
    String.raw`(?:${QUOTE}[^<>\n]{0,40})?>(?=[^\s<]{1,400}</)|` +
    String.raw`</key>\s{0,40}<string>|=\{(?=[^\s{}]{12,200}\};)|` +
    String.raw`: [|>]-?${NEWLINE}${SPACE}`,
  "y",
);
/** From a name to a literal in code: an argument, a fallback, a comparison, or inside a wrapper. */
const IN_CODE = new RegExp(
  String
    .raw`${QUOTE}?[\])]?(?:,|\(|${SPACE}(?:\|\||\?\?|or|[=!]==?)|${TYPE}?${SPACE}[:=]${SPACE}(?:(?:new )?[\w.:[\]]{1,40}\((?:default=)?|\(?${NEWLINE}))${SPACE}(?=b?\\?["'\x60])|:-`,
  "y",
);
/** `ENV API_KEY …`, `the password is …`, Markdown, and a value on the next line. */
const NEARBY = new RegExp(
  String.raw`${QUOTE}?(?: is:?|:${NEWLINE}| --body| -b| \||:?\*\*:?)?[ \t]{1,40}|： ?`,
  "y",
);
/** A few words, up to one that leads to a value: ` for staging is `, or `:` and a blank line. */
const IN_PROSE = new RegExp(
  String.raw`[*\x60"']{0,3}((?:,? [(\x60"'“*]{0,2}\w[\w'’./-]{0,24}[)\x60"”*]{0,2}){0,8}?)` +
    String
      .raw`(?:(?: (?:is|was|are|be|to|as|now|here|below|use|[-–—=]>?|→)|['’]s)[:,.]?|[:：,.!?]|(?=\r?\n))[*_]{0,2}` +
    String
      .raw`(?:(?:\s|\\n){1,12}(?:\x60{3}[a-z]{0,10}\s{1,8}|[>*-] )?|(?<=：))[*\x60"'“]{0,3}(?=[\w+/=-]{20})`,
  "y",
);
/** What prose about a secret names instead: `the token is read in commit 5f0c…`. */
const OTHER_THING =
  /\b(?:commit|sha\d*|hash|digest|checksum|fingerprint|thumbprint|ids?|uuid|trace|request|revision|branch|file|named?|called)\b/i;
/** `… is my API key`, or `use … as the token`. */
const NAME_AFTER_VALUE =
  / (?:is |as |\(|[-–—] )(?:my|the|our|your|an?) (?:(?!public|cache|primary|foreign)[\w-]{1,20} ){0,3}(?:key|token|secret|password)\b(?! id)/gi;
/** A pair that has its value first, as sorted YAML or JSON may. */
const BEFORE_ITS_NAME = new RegExp(
  String.raw`(?<=[-{]\s{0,40}"?)value"?: (?=\S{4,400}\s{1,40}"?name"?: ["']?[\w.-]{0,60}?` +
    String.raw`(?:secret|token|password|api_?key)["']?(?![\w-]))`,
  "gi",
);

/** What follows the pattern, if that stands at `at`. */
function after(pattern: RegExp, text: string, at: number): [RegExpExecArray, Value] | [] {
  pattern.lastIndex = at;
  const match = pattern.exec(text);
  const value = match && valueAt(text, pattern.lastIndex);
  return value ? [match, value] : [];
}

interface Name {
  /** The telling word, in lower case. */
  word: string;
  isUpperCase: boolean;
  /** It often names what is no secret, as `sort_key` and `pass` do. */
  isWeak: boolean;
}

function nameOf(
  text: string,
  { 1: word, 2: suffix = "", index }: RegExpExecArray,
): Name | undefined {
  const before = text.slice(Math.max(0, index - 14), index);
  const lower = word.toLowerCase();
  if (ABOUT.test(suffix)) return undefined;
  if (lower.startsWith("app")) {
    return suffix ? undefined : { word: "appid", isUpperCase: false, isWeak: true };
  }
  const isUpperCase = word === word.toUpperCase();
  const isCamelCase = !isUpperCase && word[0] !== lower[0];
  const isWordOfItsOwn = isCamelCase || !/[a-z]$/i.test(before) ||
    lower === "key" && /(?:app|auth|client|consumer|dev|service|user|ws)$/i.test(before);
  if (SHORT_FORMS.includes(lower) || lower === "key" && !SECRET_KEY.test(before)) {
    const isAlone = !isCamelCase && !/[_-]$/.test(before);
    return isWordOfItsOwn && !OPEN_KEY.test(before) && !(suffix && (isAlone || lower !== "key"))
      ? { word: lower, isUpperCase, isWeak: true }
      : undefined;
  }
  if (lower === "pass" && !isWordOfItsOwn && !/(?:require|store|key|pg|db)$/i.test(before)) {
    return undefined;
  }
  return {
    word: lower,
    isUpperCase,
    isWeak: lower === "pass" && !before.endsWith("_") || /^s$|^-/i.test(suffix),
  };
}

const TYPE_NAME = /^(?:Uint8Array\b|[A-Z][a-z]+<|[\w.]+(?:Private|Signing)Key$)/;
/** What follows a name that is passed to a function. */
const ENDS_ARGUMENT = /^(?:[,\]]|\s*[)}]| (?:or|and|if) )/;

/** Tells a secret from the code that handles one, such as `token: string` or `key = read()`. */
function isAssignedSecret(name: Name, sign: string, value: Value, next: string): boolean {
  const { text, isQuoted } = value;
  const isPassword = /pass|pw/.test(name.word);
  if (name.word === "pwd" && /^[/~]/.test(text)) return false;
  if (name.isWeak) {
    // As in `PASS: TestLogin2`.
    const isVerdict = name.word === "pass" && name.isUpperCase && !isQuoted;
    return isPassword ? looksRandom(text) && !isVerdict : isOpaque(text);
  }
  // A form's label, or its prompt.
  if (/^(?:[A-Z][a-z]+ (?:[a-z]+ )*password(?: [a-z]+)*\W?|Password:?)$/.test(text)) return false;
  if (isQuoted) return isPassword || !text.includes(" ") && text.length >= 8;
  if (/^[*&]?[\w.:?]+[([]/.test(text) || TYPE_NAME.test(text)) return false;
  if (/^\d+$/.test(text)) return isPassword;
  if (looksRandom(text) || isRandomRun(text)) return true;
  const isIdentifier = /^[*&@]?[a-z_][\w.?#]*!?$/i.test(text);
  const isArgument = isIdentifier && ENDS_ARGUMENT.test(next);
  if (name.isUpperCase && sign === "=") return !isArgument;
  const isVariable = isArgument || text.toLowerCase() === name.word ||
    isIdentifier &&
      (text.includes(".") ||
        /(?:_|[a-z](?=[A-Z]))(?:[Ss]ecret|[Tt]oken|[Pp]assword|[Kk]ey)$|^[A-Z]+_[A-Z_]+$/.test(
          text,
        ));
  if (isVariable || /^(?:bytes|number|boolean|Optional|SecretStr|Token|await)\b/.test(text)) {
    return false;
  }
  return sign === "=" || name.isUpperCase && sign.startsWith(":") ||
    (sign === ": " && /^[a-z]+$/i.test(text) && (isPassword || text.length >= 20));
}

function secretAfter(text: string, name: Name, at: number): Value | undefined {
  const [way, assigned] = after(ASSIGNED, text, at);
  if (way && assigned) {
    const end = assigned.start + assigned.text.length;
    const next = text.slice(end, end + 40);
    const isPlain = !way[1] || assigned.isQuoted || looksRandom(assigned.text);
    if (isPlain && isAssignedSecret(name, way[2], assigned, next)) return assigned;
  }
  const [, paired] = after(PAIRED, text, at);
  if (paired && isAssignedSecret(name, "=", paired, "")) return paired;
  const isFaint = name.isWeak && !name.word.startsWith("pass");
  const [, literal] = after(IN_CODE, text, at);
  if (literal && (isFaint ? isOpaque : looksRandom)(literal.text)) return literal;
  const [, near] = after(NEARBY, text, at);
  // Here prose has paths, addresses and versions too.
  const isWord = near && /^[\w+!@#$%^*=-]+\.?$/.test(near.text) &&
    !/^[a-z]+\d{0,3}(?:[-_][a-z\d]{1,8})+\.?$/i.test(near.text);
  const length = isFaint ? 16 : name.word.startsWith("passw") ? 8 : 12;
  if (near && isRandomRun(near.text.replace(/\.$/, ""))) return near;
  return isWord && looksRandom(near.text, length) ? near : undefined;
}

/** A sentence says less than an assignment does, so the value must be unmistakable. */
function secretInProse(text: string, name: Name, start: number, end: number): Value | undefined {
  if (SHORT_FORMS.includes(name.word) && name.word !== "pat" || /^(?:pass|pwd)$/.test(name.word)) {
    return undefined;
  }
  IN_PROSE.lastIndex = end;
  const way = IN_PROSE.exec(text);
  if (!way || OTHER_THING.test(way[1])) return undefined;
  const before = text.slice(Math.max(0, start - 14), start);
  if (OPEN_KEY.test(before.trimEnd())) return undefined;
  const at = IN_PROSE.lastIndex;
  const [value] = /^[\w+/=-]*(?:\.[\w+/=-]{6,})*/.exec(text.slice(at, at + 1000))!;
  // With nothing but a sentence's end between them, the next word may be about anything.
  const isLoose = !/[:：]|\b(?:is|was|are|be)\b/.test(way[0]);
  const isId = isLoose && (name.isWeak || /^[0-9a-f]{40}$/.test(value) || isUuid(value));
  return looksLikeKey(value) && !isId ? { text: value, start: at, isQuoted: true } : undefined;
}

function keyBefore(text: string, end: number): Value | undefined {
  const from = Math.max(0, end - 200);
  const word = /(?<![\w+/=-])([\w+/=-]{20,})[*`"'”]{0,3}$/.exec(text.slice(from, end));
  return word && looksLikeKey(word[1])
    ? { text: word[1], start: from + word.index, isQuoted: true }
    : undefined;
}

export function maskNamedValues(text: string): string {
  let hasName = false;
  let mayFollowValue = false;
  let masked = maskValues(text, NAME, (match, wordEnd) => {
    const name = nameOf(text, match);
    if (!name) return undefined;
    hasName ||= !name.isWeak;
    mayFollowValue ||= text[match.index - 1] === " " &&
      /[\w+/=-]{20}/.test(text.slice(Math.max(0, match.index - 110), match.index));
    const end = wordEnd + (match[2]?.length ?? 0);
    const value = secretAfter(text, name, end) ?? secretInProse(text, name, match.index, end);
    // Most services' app ids are public, and are numbers or UUIDs. Some call their key so.
    const isPublic = value && name.word === "appid" &&
      (!looksLikeKey(value.text) || isUuid(value.text));
    return isPublic ? undefined : value;
  });
  if (mayFollowValue) {
    masked = maskValues(masked, NAME_AFTER_VALUE, ({ index }) => keyBefore(masked, index));
  }
  return hasName ? maskValues(masked, BEFORE_ITS_NAME, (_, end) => valueAt(masked, end)) : masked;
}
