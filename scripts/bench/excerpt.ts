// The excerpt of a 50 MB log, each in a process of its own so that its memory can be told.

import { maskSecrets } from "../../src/activity/journal/mask.ts";
import { excerptLog } from "../../src/pings/forges/excerpt.ts";
import { noise, RUNNERS } from "../../tests/support/ci_logs.ts";
import { ROOT } from "../../tests/support/home.ts";
import { memoryKb } from "../../tests/support/memory.ts";
import { figure, median, millisecondsOf, ROUNDS } from "./measure.ts";

const BYTES = 50_000_000;
const FAULT = "src/cart.ts(2,7): error TS2322: the total is no number";

/** A word for each number, so that no two lines are alike. */
const wordFor = (n: number) => n.toString(26).replace(/\d/g, (digit) => "qrstuvwxyz"[+digit]);

const LOGS: Record<string, () => string[]> = {
  "lines that mention errors": () => noise(BYTES / 80),
  "no two lines alike": () =>
    Array.from(
      { length: BYTES / 80 },
      (_, n) => `built lib/${wordFor(n)}.js with no error in it at all`,
    ),
  "one line": () => ["error, ".repeat(BYTES / 7)],
};

export async function benchExcerpt(): Promise<void> {
  const path = Deno.makeTempFileSync();
  for (const [name, make] of Object.entries(LOGS)) {
    const lines = make();
    lines.splice(lines.length / 2, 0, FAULT);
    Deno.writeTextFileSync(path, RUNNERS.github("make", lines));
    const args = ["run", "-q", "-P", "--no-check", import.meta.filename!, path];
    const runs: number[][] = [];
    for (let round = 0; round < ROUNDS; round++) {
      const run = new Deno.Command(Deno.execPath(), { args, cwd: ROOT, stderr: "inherit" });
      runs.push(JSON.parse(new TextDecoder().decode((await run.output()).stdout)));
    }
    const [ms, mb] = [0, 1].map((index) => median(runs.map((run) => run[index])));
    console.log(
      `excerpt of ${figure(Deno.statSync(path).size / 1e6)} MB, ${name}: ${figure(ms)} ms, ` +
        `${figure(mb)} MB more  target 2 s and 50 MB: ${ms < 2000 && mb < 50 ? "met" : "MISSED"}`,
    );
  }
  Deno.removeSync(path);
}

if (import.meta.main) {
  const before = memoryKb(Deno.pid, "VmRSS");
  const ms = await millisecondsOf(async () => {
    const { excerpt } = await excerptLog(Deno.openSync(Deno.args[0]).readable, {
      mask: maskSecrets,
    });
    if (!excerpt.includes(FAULT)) throw new Error(`the fault is not in the excerpt:\n${excerpt}`);
  });
  console.log(JSON.stringify([ms, (memoryKb(Deno.pid, "VmHWM") - before) / 1000]));
}
