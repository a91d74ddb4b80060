import { assert, assertEquals, assertMatch } from "@std/assert";
import * as fc from "fast-check";
import { gzipSync } from "node:zlib";
import { LineSplitter } from "../../../src/activity/intake/records/record_batch.ts";
import { ENCODINGS } from "../../support/encodings.ts";
import { lines } from "../journal/fixture.ts";
import { ListeningHome } from "./fixture.ts";

const record = (kind: string, fields: object = {}) => ({
  agent: "mybot",
  session: "run-1",
  kind,
  ...fields,
});
const TURN = [
  record("prompt", { id: 1, cwd: "/code/api", text: "Fix the café", ts: "2026-05-06T12:00:00Z" }),
  record("tool", { id: 2, tool: "shell", input: "make", outcome: "denied", ts: 1778068801 }),
  record("tool", { id: 3, tool: "edit", input: "a.ts", ts: 1778068802000 }),
  record("usage", { id: 4, model: "gpt-4o", input_tokens: 1e6, output_tokens: 5, ts: 1778068803 }),
  record("note", { id: 5, text: "API_KEY=Zq9X81hTTw02mmQa", ts: 1778068804 }),
  record("state", { id: 6, status: "ended", ts: 1778068805 }),
];

Deno.test("records reach the reports masked, and once", async () => {
  await using home = new ListeningHome();
  home.configure();
  for (const encode of [ENCODINGS["UTF-16LE with a BOM"], ENCODINGS["UTF-8"]]) {
    assertEquals((await home.run(["record"], { stdin: encode(lines(...TURN)) })).code, 0);
  }
  const [session] = await home.json(["sessions", "--agent", "mybot", "--since", "2026-05-06"]);
  assertEquals(
    [session.title, session.project, session.status, session.total_tokens, session.tool_calls],
    ["Fix the café", "api", "ended", 1_000_005, 2],
  );
  assert(session.cost_usd > 2);
  const { stdout } = await home.run(["timeline", "run-1"]);
  assertMatch(stdout, /shell +make +\(denied\)\n.*edit +a\.ts\n.*note +API_KEY=/);
  assert(!stdout.includes("Zq9X"));
});

Deno.test("a bad line is named, and the rest are kept", async () => {
  await using home = new ListeningHome();
  home.configure();
  const stdin = lines(TURN[0], record("promt"), [], record("usage", { input_tokens: -1 })) +
    '\n{"password": "hunter2\n' + JSON.stringify(TURN[1]);
  const { code, stderr } = await home.run(["record"], { stdin });
  assertEquals(code, 1);
  assertEquals(stderr.match(/^line \d/gm), ["line 2", "line 3", "line 4", "line 6"]);
  assertMatch(stderr, /Did you mean "prompt"[^]*kept 2 records/);
  assert(!stderr.includes("hunter2"));
  assertEquals(await home.rows("SELECT count(*) FROM events"), [[2]]);
});

Deno.test("/ingest takes lines or an array, and has them on disk when it answers", async () => {
  await using home = new ListeningHome();
  const { collector, post } = await home.listener(`capture: "metadata", exclude: ["secret"]`);
  const first = await post("/ingest", lines(TURN[0], { agent: "mybot" }, TURN[1]));
  assertEquals([first.status, JSON.parse(first.text)], [200, {
    accepted: 2,
    rejected: 1,
    errors: [{ line: 2, error: '"session" is missing' }],
  }]);
  assertEquals((await post("/ingest", "nonsense")).status, 400);
  for (const cwd of ["/code/secret", undefined]) {
    await post("/ingest", JSON.stringify(record("prompt", { session: "hush", cwd }), null, 2));
  }
  await post("/ingest", gzipSync(JSON.stringify(TURN)), { "content-encoding": "gzip" });
  await collector.stop("SIGKILL");
  assertEquals(
    await home.rows("SELECT session_id, count(*), count(text) FROM events GROUP BY 1"),
    [["run-1", 4, 0]],
  );
});

Deno.test("lines are the same in any encoding, wherever the chunks end", () => {
  const line = fc.string({ unit: fc.constantFrom("a", "{", " ", "é") }).map((it) => `{${it}`);
  fc.assert(
    fc.property(
      fc.array(line, { minLength: 1 }),
      fc.constantFrom(...Object.values(ENCODINGS)),
      fc.integer({ min: 1, max: 9 }),
      (texts, encode, size) => {
        const bytes = encode(texts.join("\n") + "\n");
        const splitter = new LineSplitter();
        const found = [];
        for (let at = 0; at < bytes.length; at += size) {
          found.push(...splitter.push(bytes.subarray(at, at + size)));
        }
        assertEquals(found.map(({ text }) => text), texts);
        assertEquals(found.reduce((sum, line) => sum + line.bytes, 0), bytes.length);
      },
    ),
    { seed: 15, numRuns: 300 },
  );
});

Deno.test("record says what to do with an array", async () => {
  await using home = new ListeningHome();
  const { code, stderr } = await home.run(["record"], { stdin: '[{"agent":"a"}]\n' });
  assertEquals([code, /line 1: it begins an array; give each record a line/.test(stderr)], [
    1,
    true,
  ]);
});
