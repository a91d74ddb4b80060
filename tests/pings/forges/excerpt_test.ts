import { assert, assertEquals, assertStringIncludes } from "@std/assert";
import * as fc from "fast-check";
import { maskSecrets } from "../../../src/activity/journal/mask.ts";
import { excerptLog } from "../../../src/pings/forges/excerpt.ts";
import { noise, RUNNERS } from "../../support/ci_logs.ts";

const TOKEN = "ghp_" + "Fake0".repeat(7) + "x";
const bytesOf = (text) => new TextEncoder().encode(text);

function read(log, options = {}, size = Infinity) {
  const bytes = typeof log === "string" ? bytesOf(log) : log;
  const chunks = [];
  for (let at = 0; at < bytes.length; at += size) chunks.push(bytes.subarray(at, at + size));
  return excerptLog(ReadableStream.from(chunks), { mask: maskSecrets, ...options });
}

const onGitHub = (lines, options?) => read(RUNNERS.github("make", lines), options);

Deno.test("a short step is shown whole, with its command and without the runner's own lines", async () => {
  for (const wrap of Object.values(RUNNERS)) {
    const output = ["10%\r100%", "", "\x1b[1mtwo files\x1b[0m differ"];
    const { excerpt, command, log } = await read(wrap("make same", output));
    assertEquals(excerpt.split("\n").slice(0, -1), ["$ make same", "100%", "two files differ"]);
    assert(/exit ?code '?1/.test(excerpt.split("\n").at(-1)));
    assertEquals(command, "make same");
    assert(/SET-UP[^]*\n100%\ntwo files differ\n[^]*CLEAN-UP/.test(log));
    assert(!/2026-05|section_|##\[/.test(log));
  }
});

Deno.test("a failure is found in a log with no steps, in UTF-16 or with CRLF", async () => {
  const text = [...noise(300), "cart.zig:4:2: error: größe", ...noise(300)].join("\r\n");
  const wide = new Uint8Array(Uint16Array.from(`\ufeff${text}`, (it) => it.charCodeAt(0)).buffer);
  const found = await read(text);
  assertStringIncludes(found.excerpt, "cart.zig:4:2: error: größe");
  assertEquals(await read(wide), found);
  assertEquals(await read(""), { excerpt: "", log: "" });
});

Deno.test("with no word of trouble, what is unusual is shown", async () => {
  const routine = Array.from({ length: 9000 }, (_, n) => `checked file ${n}`);
  const { excerpt } = await onGitHub([...routine, "Zeile 7 ist zu lang", ...routine]);
  assertStringIncludes(excerpt, "Zeile 7 ist zu lang");
});

Deno.test("of hundreds of like errors the first is shown, and the count at the end", async () => {
  const errors = Array.from({ length: 500 }, (_, n) => `a.ts(${n + 1},1): error TS1: no type`);
  const { excerpt } = await onGitHub([...noise(500), ...errors, "Found 500 errors."]);
  assertStringIncludes(excerpt, "a.ts(1,1): error");
  assertStringIncludes(excerpt, "Found 500 errors.");
});

Deno.test("the errors that passing tests log, each in other words, do not hide the failure", async () => {
  const logged = Array.from({ length: 26 }, (_, n) => String.fromCharCode(97 + n)).flatMap((it) => [
    `    Error: expected failure of ${it}, which the test goes on to catch and to look at`,
    `        at ${it} (src/${it}.js:1:3)`,
    `✓ ${it}`,
  ]);
  const fault = ["error[E0308]: mismatched types", " --> cart.rs:1:25"];
  const { excerpt } = await onGitHub([...logged, ...fault, ...noise(100)]);
  assertStringIncludes(excerpt, fault.join("\n"));
});

Deno.test("a step that only passes on an earlier one's result is shown with that one", async () => {
  const step = (command) => [`##[group]Run ${command}`, "##[endgroup]"];
  const { excerpt } = await onGitHub(["FAIL cart.js:3 the total is off", ...step("exit $STATUS")]);
  assert(/^\$ make\nFAIL cart.js:3 the total is off\n\n\$ exit \$STATUS\n/.test(excerpt), excerpt);
});

Deno.test("a job that fails in its set-up shows that", async () => {
  const { excerpt } = await read(
    "section_start:1:get_sources\r\x1b[0Kfetching\nfatal: no such ref\nsection_end:2:get_sources\r\x1b[0K\n" +
      "ERROR: Job failed: exit code 128\n",
  );
  assertEquals(excerpt, "fetching\nfatal: no such ref\nERROR: Job failed: exit code 128");
});

Deno.test("no part of a secret is left, wherever a line or the log is cut", async () => {
  for (const length of [260, 280, 1980, 2480, 9000]) {
    const [before, after] = ["x ".repeat(length / 2), " y".repeat(length / 2)];
    const line = `error: ${before}${TOKEN}${" z".repeat(3000)} ${TOKEN}${after}`;
    const log = RUNNERS.github(`deploy ${TOKEN}`, [line]);
    const found = JSON.stringify(await read(log, { maxLogBytes: 4000 + length }));
    assert(!/ghp_F|Fake0|ake0x/.test(found), found);
  }
  const body = Array.from({ length: 30 }, (_, n) => `${n}notAKey+`.repeat(8).slice(0, 64));
  const edge = (word) => `-----${word} RSA PRIVATE KEY-----`;
  const found = await onGitHub([edge("BEGIN"), ...body, edge("END"), "error: bad key"]);
  assertStringIncludes(found.excerpt, "error: bad key");
  assert(!JSON.stringify(found).includes("notAKey"));
});

Deno.test("of a long log, the start and the end are kept", async () => {
  const { log } = await read(["first", ...noise(5000), "last"].join("\n"), { maxLogBytes: 9000 });
  assert(/^first\n[^]+ is left out …\n[^]+\nlast$/.test(log));
  assertEquals(log.match(/left out/g).length, 1);
});

const piece = fc.oneof(
  fc.string({ unit: "binary", maxLength: 30 }),
  fc.constantFrom(
    ...["\n", "\n", "\r", "\x1b[31m", "\x1b]", "##[error]", "##[group]Run a", "##[endgroup]", "$ "],
    ...["section_start:1:step_script\r", "2026-05-06T12:00:00.1Z 01O+", "FAIL a.c:1: error: "],
    ...["\n  ❌  Failure - Main a\n", "\nERROR: Job failed", "日本".repeat(3000)],
  ),
);

Deno.test("any log gives clean text within the limits, however it arrives", async () => {
  const inputs = [fc.array(piece, { size: "+1" }), fc.nat(3000), fc.integer({ min: 1, max: 99 })];
  const property = fc.asyncProperty(...inputs, async (pieces, most, size) => {
    const options = { maxExcerptBytes: most, maxLogBytes: 2 * most };
    const text = "log\n" + pieces.join("");
    const found = await read(text, options);
    assert(bytesOf(found.excerpt).length <= most && bytesOf(found.log).length <= 2 * most);
    for (const shown of [found.excerpt, found.log]) {
      assert(shown.isWellFormed() && !/[^\P{Cc}\n\t]/u.test(shown));
    }
    assertEquals(await read(text, options, size * 7 - 6), found);
  });
  await fc.assert(property, { seed: 24, numRuns: 60 });
});

Deno.test("an error is found wherever it stands among noise", async () => {
  const inputs = [fc.nat(9000), fc.nat(9000), fc.constantFrom(...Object.values(RUNNERS))];
  const property = fc.asyncProperty(...inputs, async (before, after, wrap) => {
    const fault = ["Failure in the cart's total", "  cart.x:12 wanted 119", "  but it is 107"];
    const log = wrap("check", [...noise(before), ...fault, ...noise(after, before)]);
    assertStringIncludes((await read(log)).excerpt, fault.join("\n"));
  });
  await fc.assert(property, { seed: 24, numRuns: 12 });
});
