import { assert, assertEquals, assertMatch, assertStringIncludes } from "@std/assert";
import * as fc from "fast-check";
import { gzipSync } from "node:zlib";
import { findFiles } from "../../../../src/activity/intake/readers/find_files.ts";
import { followReaders } from "../../../../src/activity/intake/readers/follow_readers.ts";
import { readerStatus } from "../../../../src/activity/intake/status.ts";
import { configureLog } from "../../../../src/support/log.ts";
import { startDashboard } from "../../../support/dashboard.ts";
import { ENCODINGS } from "../../../support/encodings.ts";
import { Home } from "../../../support/home.ts";
import { waitFor } from "../../../support/wait.ts";
import { rounds } from "../../../support/rounds.ts";
import { Fixture, lines } from "../../journal/fixture.ts";

configureLog({ sink() {} });

const notes = (...texts: string[]) =>
  lines(...texts.map((text) => ({ session: "s", kind: "note", text })));

class Logs extends Fixture {
  files = ["bot/a.jsonl"];
  parse;

  get reader() {
    const files = this.files.map((it) => `${this.dir}/${it}`);
    return { name: "bot", files, hasParse: !!this.parse, parse: this.parse };
  }

  move(from: string, to: string) {
    Deno.renameSync(this.path(from), this.path(to));
  }

  async texts() {
    await followReaders(this.db, this.settings.activity, [this.reader]);
    return this.rows("SELECT text FROM events ORDER BY text").flat();
  }
}

Deno.test("each line counts once, however writes, rotations and reads fall", async () => {
  const step = fc.constantFrom("write", "write", "half", "rename", "copy", "cut", "gzip", "read");
  await fc.assert(
    fc.asyncProperty(fc.array(step, { minLength: 10, maxLength: 30 }), async (steps) => {
      using logs = new Logs();
      const [written, rotated]: string[][] = [[], []];
      let [rest, copies] = ["", 0];
      logs.write("bot/a.jsonl", "");
      for (const name of steps) {
        if (name === "read") await logs.texts();
        logs.append("bot/a.jsonl", rest);
        rest = "";
        const next = `bot/a.jsonl.${++copies}`;
        if (name === "write" || name === "half") {
          written.push(String(100 + written.length));
          const line = notes(written.at(-1)!);
          const cut = name === "write" ? line.length : copies % 2 ? 20 : line.length - 1;
          logs.append("bot/a.jsonl", line.slice(0, cut));
          rest = line.slice(cut);
        } else if (name === "gzip" && rotated.length > 0) {
          const old = rotated.shift()!;
          logs.write(`${old}.gz`, gzipSync(Deno.readFileSync(logs.path(old))));
          Deno.removeSync(logs.path(old));
        } else if (["rename", "copy", "cut"].includes(name)) {
          if (name === "rename") logs.move("bot/a.jsonl", next);
          else Deno.copyFileSync(logs.path("bot/a.jsonl"), logs.path(next));
          if (name !== "copy") logs.write("bot/a.jsonl", "");
          rotated.push(next);
        }
      }
      logs.append("bot/a.jsonl", rest);
      assertEquals(await logs.texts(), written);
      assertEquals(readerStatus(logs.db, logs.reader).problem, undefined);
    }),
    { seed: 15, numRuns: rounds(25) },
  );
});

Deno.test("a file that is renamed out of the pattern is read to its end", async () => {
  using logs = new Logs();
  logs.write("bot/a.jsonl", notes("1"));
  await logs.texts();
  logs.append("bot/a.jsonl", notes("2")).move("bot/a.jsonl", "bot/monday.log");
  logs.write("bot/a.jsonl", notes("3")).write("bot/other.log", notes("no"));
  assertEquals(await logs.texts(), ["1", "2", "3"]);
  logs.append("bot/monday.log", notes("4"));
  assertEquals(await logs.texts(), ["1", "2", "3", "4"]);
});

Deno.test("equal lines are each counted, and a line is parsed only once", async () => {
  using logs = new Logs();
  const parsed = [];
  logs.files = ["bot/**/*.{log,txt}"];
  logs.parse = (text, { path }) => (parsed.push(path), { session: "s", kind: "note", text });
  logs.write("bot/x/y/a.log.1", "same\nsame\n");
  await logs.texts();
  logs.append("bot/x/y/a.log.1", "same\n");
  assertEquals(await logs.texts(), ["same", "same", "same"]);
  assertEquals(parsed, Array(3).fill(logs.path("bot/x/y/a.log")));
});

Deno.test("every encoding reads as a clean file, also from the middle", async () => {
  for (const [name, encode] of Object.entries(ENCODINGS)) {
    using logs = new Logs();
    logs.write("bot/a.jsonl", encode(notes("café")));
    await logs.texts();
    logs.write("bot/a.jsonl", encode(notes("café", "thé")));
    assertEquals(await logs.texts(), ["café", "thé"], name);
  }
});

Deno.test("a bad line or file is named, the rest kept, and a mended parse reads again", async () => {
  using logs = new Logs();
  const problem = () => readerStatus(logs.db, logs.reader).problem?.message;
  logs.write("bot/a.jsonl", notes("1") + "\nhunter2\n" + notes("3"));
  assertEquals(await logs.texts(), ["1", "3"]);
  assertMatch(problem()!, /a\.jsonl: line 3: it is not one JSON object$/);

  logs.parse = (line) => JSON.parse(line);
  assertEquals(await logs.texts(), ["1", "3"]);
  assertMatch(problem()!, /line 3: parse threw SyntaxError at \S+readers_test\.ts:\d+$/);
  logs.parse = () => Promise.reject(new Error());
  await logs.texts();
  assertMatch(problem()!, /parse must not be async$/);

  logs.parse = (text) => text[0] === "{" ? JSON.parse(text) : { session: 1, kind: "note", text };
  assertEquals(await logs.texts(), ["1", "3", "hunter2"]);
  assertEquals(problem(), undefined);

  logs.write("bot/a.jsonl.1.gz", "no gzip").append("bot/a.jsonl", notes("4"));
  assertEquals(await logs.texts(), ["1", "3", "4", "hunter2"]);
  assertMatch(problem()!, /1\.gz: cannot be read: it is not whole gzip$/);

  logs.write("bot/a.jsonl", notes("5", "6").replaceAll("\n", "\r"));
  await logs.texts();
  assertMatch(problem()!, /its lines end in CR alone/);
});

Deno.test("masking and exclude hold for a reader", async () => {
  using logs = new Logs({ exclude: ["private"] });
  const hidden = { session: "t", kind: "note", text: "no", cwd: "/code/private" };
  logs.write("bot/a.jsonl", notes("PASSWORD=hunter2hunter2") + lines(hidden));
  const [text, ...more] = await logs.texts();
  assertEquals(more, []);
  assert(text.startsWith("PASSWORD=") && !text.includes("hunter2"), text);
});

Deno.test("commands, the collector and the dashboard run the config's parse", async () => {
  await using home = new Home();
  home.configure(`sources: { drop_folder: { path: "~/incoming" } }, activity: { readers: {
    mybot: { files: "~/bot/*.log", parse: (line) => [
      { session: "s", kind: "prompt", text: line, ts: new Date() },
      { session: "s", kind: "usage", model: "m", input_tokens: 7 },
    ] },
    idle: { files: "~/nowhere/*.jsonl" },
  } },`);
  const log = home.write("bot/a.log", "first\n");
  assertMatch((await home.run(["check"])).stdout, /mybot: .*\*\.log, with parse \(1 file now\)/);
  assertEquals((await home.json(["costs", "--agent", "mybot"])).totals.input_tokens, 7);

  const { DatabaseSync } = await import("node:sqlite");
  using db = new DatabaseSync(home.path("state/journal.db"), { timeout: 5000 });
  const stored = async (text: string) => {
    Deno.writeTextFileSync(log, `${text}\n`, { append: true });
    await waitFor(text, () => db.prepare("SELECT 1 FROM events WHERE text = ?").get(text));
  };
  const collector = await home.collector();
  await stored("second");
  assertEquals(await collector.stop(), 0);
  const dashboard = await startDashboard(home);
  await stored("third");
  assertStringIncludes((await dashboard.get("")).text, "1 file, 3 lines read");

  const { stdout } = await home.run(["doctor"]);
  assertStringIncludes(stdout, "mybot: 1 file, 3 lines read");
  assertStringIncludes(stdout, "nothing matches ~/nowhere/*.jsonl");
});

Deno.test("a pattern that is no glob matches nothing, and stops no other", async () => {
  await using home = new Home();
  home.write("logs/a.log", "");
  const { files } = findFiles([home.path("logs/[z-a].log"), home.path("logs/*.log")]);
  assertEquals(files.map(({ path }) => path), [home.path("logs/a.log")]);
});
