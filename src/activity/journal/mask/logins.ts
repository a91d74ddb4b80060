// Secrets that are known by their place: in an address, a header, or a command's option.

import { isUuid, looksLikeKey, MASK, maskValues, type Value, valueAt } from "./values.ts";

/** What stands before the secret is the first group. */
const IN_ADDRESS = /(:\/\/[^\s:/@]{0,200}:)(?!\$\{|\$[A-Z_]+@|[{<])[^\s/]{1,400}(?=@)/g;
const TOKEN_AS_USER = /(https?:\/\/)(?=[a-z_-]{0,99}\d)[\w-]{16,200}(?=@)/gi;
const SIGNATURE = /([&?](?:sig|X-Amz-Signature|X-Goog-Signature)=)[\w%+/=-]{16,}/g;
/** Parameters that hold a key, and whose names alone would not say so. */
const IN_QUERY =
  /[&?](?=[\w;]{1,20}=[^\s&]{20})(?:amp;)?(?:[a-z]{1,12}key|api|ap[ip]_?id|access|ak|sk|k|code|sign|signature|hmac|sas|ticket|session|sessionid|sid|license|private|bearer|authorization|(?:api|access|auth|app)_?code)=/gi;
const AUTHORIZATION =
  /(authorization\\?["']?\]?(?: ?[:=]|,) ?\\?["'`]?(?:bearer|basic|token|apikey) |(?:bearer|authorization:) (?=[\w.~+/-]{0,60}\d)(?!AWS4-))[\w.~+/=-]{8,}/gi;
const COOKIE = /(cookie: )[\w.-]{1,80}=[^\n"']+/gi;
const REGISTRY_LOGIN = /("auth\\?": ?\\?")[\w+/=]{16,}/g;
const USER_OPTION =
  /( (?:(?:-u[ =]?|--user[ =])["']?[\w.@-]{1,80}:|-U ["']?[\w.\\/-]{1,80}%)(?!\d+\s))[^\s"'$<-][^\s"']{3,}/g;

/** Some words of the same command. */
const WORDS = String.raw`(?:[^\n|;&\\]|\\\n){0,200}?\s`;

/** Each ends where a password begins. A short option means one only to some programs. */
const IN_COMMAND = new RegExp(
  [
    "--(?:[a-z]{1,20}-){0,3}(?:password|passphrase|pass|token|api-key|secret|secret-key) (?!-)",
    String
      .raw`(?:docker|podman|nerdctl|buildah|skopeo|registry|oras|az|oc|cf) login(?=\s)${WORDS}-p[ =]?`,
    String.raw`(?:mongo(?:sh|dump|restore)?|twine upload|cqlsh|cypher-shell)(?=\s)${WORDS}-p ?`,
    String.raw`echo (?:-n )?(?=\S{4,400} ?\|[^\n|]{0,200}(?:-password-stdin|-with-token|sudo -S))`,
    String.raw`-(?:store|key)pass |-pass(?:in|out)? pass:`,
    String.raw`(?:(?:mysql|mariadb)[\w-]{0,8}|\b7z)(?=\s)${WORDS}-p(?=\S)`,
    String.raw`sshpass -p ?|redis-cli(?=\s)${WORDS}-a |ldap(?:search|add|modify)(?=\s)${WORDS}-w `,
    String.raw`(?:sqlcmd|ipmitool|mosquitto_[ps]ub|zip)(?=\s)${WORDS}-P ?`,
    String.raw`ssh-keygen(?=\s)${WORDS}-N |nuget push(?=\s)${WORDS}-k |lftp -u [\w.@-]{1,80},`,
    String.raw`htpasswd -[a-zA-Z]{0,4}b[a-zA-Z]{0,4} (?:\S{1,200} ){1,2}(?=\S{1,200}(?:\n|$))`,
  ].join("|"),
  "g",
);
/** What each of those has, and `USER_OPTION` too. */
const OPTION =
  /-(?:(?<=\s-)(?:[pP]|[uU]|[awSNk] |[a-zA-Z]{0,4}b[a-zA-Z]{0,4} |storep|keyp)|-[a-z-]{0,40}(?:pass|token|key|secret|user))/;
const IN_SQL = /(?:IDENTIFIED (?:WITH \w{1,40} )?BY|identified by|PASSWORD|with password) (?=')/g;
/** Commands that take one with no option before it. */
const AS_OPERAND =
  /(?:vault|cargo) login (?!-)|ConvertTo-SecureString (?:-String )?(?=["'])|rabbitmqctl (?:add_user|change_password) \S{1,80} /g;
const BEFORE_HOST = /(sqlplus (?:-\w ){0,4}\w{1,80}\/)[^\s@$]{4,200}/g;
const FOR_CHPASSWD = /(echo ["']?[\w.-]{1,80}:)[^\s"'$]{4,200}(?=["']? ?\|[ a-z]{0,6}chpasswd)/g;
const IN_PAIR =
  /(?:[aA]uth(?: ?= ?)?\(|\.login\(|Credentials?\(|getConnection\([^,\n]{1,200}, ?)["'][^"'\n]{1,100}["'], ?(?=["'])/g;

/** What follows an option in prose, as in `the --token flag`. */
const PROSE = /^(?:flag|option|argument|value|instead|with|when|from|that|which)s?\W?$/;

function maskMatches(text: string, ...patterns: RegExp[]): string {
  return patterns.reduce((masked, pattern) => masked.replace(pattern, `$1${MASK}`), text);
}

function maskAfter(text: string, lead: RegExp): string {
  return maskValues(text, lead, (_, end) => {
    const value = valueAt(text, end);
    return value && !PROSE.test(value.text) ? value : undefined;
  });
}

function keyAt(text: string, start: number): Value | undefined {
  const [value] = /^[\w%+/=.~-]*/.exec(text.slice(start, start + 2000))!;
  return looksLikeKey(value) && !isUuid(value) ? { text: value, start, isQuoted: true } : undefined;
}

/** Most text lacks what each test looks for, and is spared the slower search. */
export function maskLogins(text: string): string {
  if (/:\/\/|[&?]sig=/.test(text)) text = maskMatches(text, IN_ADDRESS, TOKEN_AS_USER, SIGNATURE);
  if (text.includes("&") || text.includes("?")) {
    text = maskValues(text, IN_QUERY, (_, end) => keyAt(text, end));
  }
  if (/auth|bearer|cookie|(?:login|credentials?|connection)\(/i.test(text)) {
    text = maskAfter(maskMatches(text, AUTHORIZATION, COOKIE, REGISTRY_LOGIN), IN_PAIR);
  }
  if (/[YyDd] '/.test(text)) text = maskAfter(text, IN_SQL);
  if (/ login |-SecureS|rabbitmqctl|sqlplus|chpasswd/.test(text)) {
    text = maskAfter(maskMatches(text, BEFORE_HOST, FOR_CHPASSWD), AS_OPERAND);
  }
  return OPTION.test(text) ? maskAfter(maskMatches(text, USER_OPTION), IN_COMMAND) : text;
}
