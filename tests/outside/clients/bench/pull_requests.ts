// From a change at a real Gitea to the request of a real Claude Code to its model.
import { figure, median, ROUNDS } from "../../../../scripts/bench/measure.ts";
import { delay } from "../../../../src/support/delay.ts";
import { openForgeStage, REPO } from "../forge_stage.ts";
import { respondTo } from "../stage.ts";

const INTERVAL_MS = 3000;
const TARGET_MS = INTERVAL_MS + 2000;

await using day = await openForgeStage(
  `interval_seconds: ${INTERVAL_MS / 1000}, max_rounds: 999`,
  "max_wakes_per_hour: 999,",
);
const { stage: { model }, gitea } = day;
const { seat, prompt, turns, head } = await day.pushingSession("login", "login.txt");
const pull = await gitea.open(REPO, "login");

/** Each makes a change that holds `marker`, and resolves once the forge has it. */
const CHANGES = {
  async "a failed check, with its log"(marker: string) {
    await seat.git("commit", "--allow-empty", "-m", "Again");
    await seat.git("push");
    const sha = await head();
    await gitea.setCheck(REPO, sha, { name: "unit", state: "failed", log: `Error: ${marker}\n` });
  },
  "a review": (body: string) =>
    gitea.review(pull, { comments: [{ path: "login.txt", line: 1, body }] }),
};

for (const [kind, [work, change]] of Object.entries(CHANGES).entries()) {
  const times: number[] = [];
  for (let run = 0; run < ROUNDS; run++) {
    const marker = `news-${kind}-${run}-here`;
    const asked = Promise.withResolvers<number>();
    model.on(prompt, (turn) => {
      asked.resolve(turn.body.includes(marker) ? performance.now() : Infinity);
      return respondTo(marker, "seen")(turn);
    });
    // The last wake-up came right after a poll, so the changes fall all over an interval.
    await delay(INTERVAL_MS * run / ROUNDS);
    await change(marker);
    const changedAt = performance.now();
    const answers = () => turns().filter(({ body }) => body.includes(marker));
    await seat.until("its answer", () => answers().length === 2);
    times.push(await asked.promise - changedAt);
    await seat.isListedAs("idle");
  }
  const slowest = Math.max(...times);
  console.log(
    `From ${work}, to the model, polling every ${INTERVAL_MS / 1000} s: ` +
      `median ${figure(median(times))} ms, slowest of ${ROUNDS} ${figure(slowest)} ms\n` +
      `    target one interval plus 2 s: ${slowest <= TARGET_MS ? "met" : "MISSED"}`,
  );
}
