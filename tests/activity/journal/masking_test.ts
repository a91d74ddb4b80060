import { assertEquals, assertFalse, assertStringIncludes } from "@std/assert";
import * as fc from "fast-check";
import { maskSecrets } from "../../../src/activity/journal/mask.ts";
import { wordsThatNameFiles } from "../../../src/activity/journal/command_files.ts";
import { safeCall, safeMessage, safeResult } from "../../../src/activity/journal/privacy.ts";
import { HARMLESS, HOLE, NAMED, VENDOR_KEYS } from "../../support/invented_secrets.ts";
import { Fixture, lines } from "./fixture.ts";
import { claude } from "./logs.ts";
import { MarkedValues } from "../../../src/activity/journal/mask/repeats.ts";

const SECRET = "FAKE01notreal01xyz";
const FULL = { capture: "full" as const, exclude: [] };
const edge = (word: string) => `-----${word} PRIVATE` + " KEY-----";
const LINE = "Zq9X".repeat(16);

/** The texts that do not come out as they should, so that one run shows them all. */
function wrongOf(cases: string[][]) {
  return cases.flatMap(([text, right]) => maskSecrets(text) === right ? [] : maskSecrets(text));
}

Deno.test("a named secret is masked, and nothing else is", () => {
  const filled = (value: string) => NAMED.map((it) => `See:\n${it.replace(HOLE, value)}\nWhy?`);
  const masked = filled("[masked]");
  assertEquals(wrongOf(filled(SECRET).map((text, index) => [text, masked[index]])), []);
  assertEquals(wrongOf(masked.map((text) => [text, text])), []);
});

Deno.test("a password need not look random where its place is plain", () => {
  const plain = [
    "password: str = '…'",
    "- name: DB_PASSWORD\n  value: …",
    "Uid=app;Pwd=…;",
    "mysql -p… shop",
    "password=…",
  ];
  assertEquals(
    wrongOf(plain.map((it) => [it.replace(HOLE, "swordfish"), it.replace(HOLE, "[masked]")])),
    [],
  );
  assertEquals(
    maskSecrets(`password="it's \\"mine\\"" DB_PASSWORD=ab)cd!`),
    'password="[masked]" DB_PASSWORD=[masked]',
  );
});

Deno.test("code that handles secrets is stored as written", () => {
  assertEquals(wrongOf(HARMLESS.map((text) => [text, text])), []);
});

Deno.test("a vendor's key is masked with no name before it", () => {
  assertEquals(
    VENDOR_KEYS.filter((key) => !/^a (https:..)?\[masked\] b$/.test(maskSecrets(`a ${key} b`))),
    [],
  );
});

Deno.test("of a private key that was cut, only its lines go", () => {
  assertEquals(
    wrongOf([
      [`Why?\n${LINE}\n${LINE}\nZq==\n${edge("END")}\nHelp`, "Why?\n[masked]\nHelp"],
      [`Look\n  7→${LINE}\n  8→${LINE}\n  9→${edge("END")}`, "Look\n  7→[masked]"],
      [`"${LINE}\\n${LINE}\\n${edge("END")}\\n"`, `"[masked]\\n"`],
      [`Why?\n${SECRET}\n${edge("END")}`, "Why?\n[masked]"],
      [
        `Mine:\n${edge("BEGIN")}\n${LINE}\n${LINE}\nWhy is it cut?`,
        "Mine:\n[masked]\nWhy is it cut?",
      ],
      [`${edge("BEGIN")}\nProc-Type: 4,ENCRYPTED\n\n${LINE}\nZq9`, "[masked]"],
    ]),
    [],
  );
});

Deno.test("any mix of names, signs and quotes is masked without an error", () => {
  const piece = fc.constantFrom(
    "password",
    "token",
    "_key",
    "=",
    ": ",
    '"',
    "'",
    "\\",
    "\n",
    "(",
    ")",
    " -p",
    "mysql ",
    SECRET,
    edge("END"),
    edge("BEGIN"),
    LINE,
  );
  fc.assert(
    fc.property(
      fc.array(piece, { maxLength: 30 }),
      (pieces) => maskSecrets(`a b c. ${pieces.join("")}`).startsWith("a b c. "),
    ),
    { seed: 7, numRuns: 2000 },
  );
});

Deno.test("a named secret in a prompt or a command is nowhere in the journal", async () => {
  using journal = new Fixture();
  const log = NAMED.map((it) => it.replace(HOLE, SECRET)).flatMap((text, n) => [
    claude.user(2 * n, text),
    claude.call(2 * n + 1, `t${n}`, "Bash", { command: text }),
  ]);
  await journal.write(claude.path(), lines(...log)).catchUp();
  assertEquals(journal.events().length, 2 * NAMED.length);
  assertFalse(journal.stored().toLowerCase().includes(SECRET.toLowerCase()));
});

function stored(name: string, input: object) {
  const call = safeCall(FULL, { name, input }, "/code/api", wordsThatNameFiles);
  return [call.text, safeResult(FULL, { failed: false, output: "out" }, call.isSensitive).output];
}

Deno.test("a pattern or code that only looks like a sensitive file's name withholds nothing", () => {
  for (
    const command of [
      "grep 'event.key' src/a.ts",
      "jq '.items[].key' data.json",
      "jq -r .key data.json | sort",
      "grep -n self.env app.py",
      "cd src && git grep -A 3 -e config.env -- a.ts",
      "rg -n 'a.key|b.env' src > found.txt",
      "sed -i 's/event.key/event.code/' a.ts",
      "python3 -c 'print(self.env)'",
      'node -e "console.log(item.key)"',
      "python3 - <<'EOF'\nprint(app.env)\nEOF",
      `bash -c "grep event.key a.ts"`,
      'git commit -m "Read event.key once"',
    ]
  ) assertEquals(stored("Bash", { command }), [command, "out"]);
  assertEquals(stored("Grep", { pattern: "event.key", path: "src" })[1], "out");
  assertEquals(stored("Task", { prompt: "Find each use of event.key" })[1], "out");
});

Deno.test("a sensitive file is still withheld, wherever in a command it stands", () => {
  for (
    const command of [
      "cat .env",
      "cat prod.env",
      "cat certs/server.key",
      "cat '.env'",
      "grep KEY prod.env",
      "grep -e KEY prod.env",
      "grep -f patterns prod.env",
      "grep -eKEY prod.env",
      "grep KEY < prod.env",
      "rg -g '*.env' KEY",
      "sed -n 1,5p server.key",
      "jq . secrets.json",
      "grep a b; cat prod.env",
      'echo "$(cat prod.env)"',
      "echo prod.env | xargs cat",
      `python3 -c 'print(open("prod.env").read())'`,
      "python3 - <<EOF\nprint(open('prod.env').read())\nEOF",
      "cat <<EOF > prod.env\nA=1\nEOF",
      "ssh host.example 'cat prod.env'",
      "sh <<EOF\ncat prod.env\nEOF",
      "ssh host.example <<EOF\ncat prod.env\nEOF",
      'for f in a prod.env; do cat "$f"; done',
      "F=prod.env; cat $F",
      "while read a; do echo $a; done < prod.env",
      "uv run --env-file prod.env printenv",
      "git show HEAD:prod.env",
      "cat prod.env 'unclosed",
    ]
  ) assertStringIncludes(stored("Bash", { command })[1], "withheld", command);
  assertStringIncludes(stored("Read", { file_path: "C:\\Users\\a\\.ssh\\config" })[1], "withheld");
});

const KEYS = ["9f3b7c1e5a2d4086b1c7e9d05f3a8b62", "Zq9XkT4mWp2LvB7nRc5YhJ8dFs3GaU6e"];

Deno.test("a key with no prefix is masked where a sentence or an address names it", () => {
  const ways = [
    "Here's my weather API key:\n\n…",
    "Here's my weather API key:\r\n\r\n```\n…\n```",
    "my API key\n…\nthanks",
    "the api key for staging is …",
    "The token for the new billing service is `…`, keep it safe",
    "the key for prod: …",
    "the api key for `staging/eu` is …",
    'the api key for "2026" is …',
    "use the api key … for staging",
    "Our secret, which I rotated today, is now: **…**",
    "I changed the password to … yesterday",
    "API key (staging): …",
    "Here is the access token. …",
    "… is my API key",
    'Use "…" as the bearer token',
    "https://api.example/weather?q=Oslo&appid=…&units=metric",
    "curl 'https://api.example/v1?APPID=…'",
    'params = {"q": city, "appid": "…"}',
    "https://api.example/v1?app_id=…",
    "https://api.example/v1?hapikey=…",
    "https://api.example/v1?a=1&amp;appkey=…",
    "https://fn.example/api/run?code=…",
    "https://api.example/v1?key=…",
    "https://api.example/v1?subscription-key=…",
    "API_KEY=… and then … again",
  ];
  const unusual = [
    "fbcbcedaadaadacbcdafdcecffaaddab",
    "dxblhawfteqnsmikmhwhypkzlkfnvrfo",
    "XJAIDHOFEDEEWFQQTVRWMMJHNVJXMXFH",
    "TPAsGyKZSEkKUTLMJCMZKoYLNJBSWXWC",
    "/dwSduc+sIWhrEbPz2rsduH9ApQyLATA",
    "k3Jd/8sLq+Zx0WmB7vYtR2nHc5GfPa1=",
  ];
  const cases = [...KEYS, ...unusual].flatMap((key) =>
    ways.map((it) => [it.replaceAll(HOLE, key), it.replaceAll(HOLE, "[masked]")])
  );
  assertEquals(wrongOf(cases), []);
});

Deno.test("prose about secrets keeps its commits, ids and names", () => {
  const sha = "5f0c2a91d7e34b68a0c19f27e5d83b4c6a71e902";
  const uuid = "3f2b8c1e-7a4d-4e96-b0c5-9d1e6f8a2b73";
  const harmless = [
    `The token refresh was fixed in commit ${sha}`,
    `Rotate the API key\n${sha} Fix the build`,
    `the cache key for this build is ${KEYS[0]}`,
    `The public key of the host is ${KEYS[1]}`,
    `the token request id is ${uuid}`,
    "The secret is read by getOAuth2TokenFromS3BucketV2",
    "the key to use is user_profile_settings_v2_2024",
    "the api key is xxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxx",
    "the token is in /Users/Ann/Library/Keychains/login",
    "the token is in packages/auth2/src/v1/token_store",
    `https://login.example/consent?appid=${uuid}&code=404`,
    "https://store.example/app?appid=1234567890",
    `https://git.example/compare?commit=${sha}`,
  ];
  assertEquals(wrongOf(harmless.map((text) => [text, text])), []);
});

Deno.test("a value that is masked once is masked all over its session, before and after", async () => {
  using journal = new Fixture();
  const [key] = KEYS;
  const inSubagent = { isSidechain: true, agentId: "a1" };
  const add = (...more: object[]) => journal.append(claude.path(), lines(...more)).catchUp();
  await add(
    claude.user(1, `${"Why does the service refuse this? ".repeat(2)}I sent ${key} to it`),
    { ...claude.call(2, "t1", "Bash", { command: `./try ${key}` }), ...inSubagent },
  );
  await journal.hook("claude", "UserPromptSubmit", { prompt: `WEATHER_TOKEN=${key}` });
  await add(
    claude.reply(3, `I will use ${key}.`),
    claude.call(4, "t2", "Bash", { command: "env" }),
  );
  await add(claude.result(5, "t2", `W=x${key}x`));
  await journal.hook("claude", "Stop", { last_assistant_message: `Done with ${key}` });
  await journal.catchUp();
  const said = JSON.stringify([
    journal.events("text, output"),
    journal.rows("SELECT title FROM sessions"),
  ]);
  assertFalse(said.includes(key.slice(0, 12)), said);
  assertStringIncludes(said, "I will use [masked].");
  assertEquals(journal.rows(`SELECT rowid FROM search WHERE search MATCH '"${key}"'`), []);
});

Deno.test("what a withheld file held is masked when it is quoted, unless it is a plain word", async () => {
  using journal = new Fixture();
  const log = [
    claude.reply(1, `Is it ${KEYS[1]}?`),
    claude.call(2, "t", "Bash", { command: "cat .env" }),
    claude.result(3, "t", `API_KEY=${KEYS[1]}\nDB_PASSWORD=postgres`),
    claude.reply(4, `Yes, ${KEYS[1]}, and postgres runs.`),
  ];
  await journal.write(claude.path(), lines(...log)).catchUp();
  assertEquals(journal.events("text").at(-1), ["Yes, [masked], and postgres runs."]);
  assertFalse(journal.stored().toLowerCase().includes(KEYS[1].toLowerCase()));
});

Deno.test("any random key that is named once is found again, wherever it stands", () => {
  const key = fc.stringMatching(/^[A-Za-z0-9_+/-]{12,60}7q$/);
  fc.assert(
    fc.property(key, fc.string(), fc.string(), (value, before, after) => {
      const known = new MarkedValues();
      safeMessage(FULL, "prompt", `password = "x1${value}"`).marks!.forEach((it) => known.add(it));
      assertEquals(known.mask(`${before}x1${value}${after}`), `${before}[masked]${after}`);
    }),
    { seed: 7, numRuns: 300 },
  );
});
