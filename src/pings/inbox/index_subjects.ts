// What subjects do to the index. The newest ping of a subject is the one with the latest `ts`, and
// of those the last to be read. A withdrawal covers the pings from before its `ts`. So a line that
// was slow to come from another machine takes its place by its time, and not by its arrival.
import type { DatabaseSync } from "node:sqlite";
import { IS_OUTDATED, OUTDATED } from "./index_schema.ts";
import { STATES } from "./receipt.ts";

/** Ends in a `WHERE` that goes on. */
const NOTE_OUTDATED = `INSERT INTO receipts (state, ping)
  SELECT ${STATES.indexOf("handled")}, seq FROM pings WHERE`;

/**
 * The SQL for `outdated` of a ping that is going in. It counts as replaced until `openNewest` finds
 * otherwise, which spares a long run of one subject from entering the lookups of open pings.
 */
export function outdatedAtFirst(subject: string, time: string): string {
  return `iif(EXISTS (SELECT 1 FROM withdrawals WHERE subject = ${subject} AND time > ${time}),
    ${OUTDATED.byWithdrawal}, ${OUTDATED.byPing})`;
}

/** Finds the newest of each subject among the pings past `seq`. All lookups must be there. */
export function openNewest(db: DatabaseSync, seq: number): void {
  const subjects =
    "SELECT DISTINCT subject FROM pings NOT INDEXED WHERE seq > :seq AND time NOT NULL";
  const newest = (among: string): string =>
    `(SELECT seq FROM pings WHERE subject = fresh.subject AND ${among}
      ORDER BY time DESC, seq DESC LIMIT 1)`;
  const each = (value: string): string => `seq IN (SELECT ${value} FROM (${subjects}) AS fresh)`;
  if (!db.prepare(`${subjects} LIMIT 1`).get({ seq })) return;
  const overtaken = `${each(`nullif(${newest("+seq <= :seq")}, ${newest("1")})`)}
    AND outdated = ${OUTDATED.no}`;
  const steps = seq === 0 ? [] : [
    `${NOTE_OUTDATED} ${overtaken} AND state <= asks`,
    `UPDATE pings SET outdated = ${OUTDATED.byPing} WHERE ${overtaken}`,
  ];
  steps.push(
    `UPDATE pings SET outdated = ${OUTDATED.no}
     WHERE ${each(newest("1"))} AND outdated = ${OUTDATED.byPing}`,
    `${NOTE_OUTDATED} seq > :seq AND ${IS_OUTDATED}`,
  );
  for (const step of steps) db.prepare(step).run({ seq });
}

/** The SQL condition for the pings of `subject` that no withdrawal up to `time` covers. */
export function sinceLastWithdrawal(subject: string, time: string): string {
  return `subject = ${subject} AND time >= ifnull(
    (SELECT max(time) FROM withdrawals WHERE subject = ${subject} AND time <= ${time}), -1e18)`;
}

/** Gives the function that takes a withdrawal in. */
export function withdrawalAdder(
  db: DatabaseSync,
  hasPings: boolean,
): (subject: string, time: number) => void {
  const covered = `${sinceLastWithdrawal(":subject", ":time")} AND time < :time
    AND outdated < ${OUTDATED.byWithdrawal}`;
  const closing = [
    `${NOTE_OUTDATED} ${covered} AND state <= ${STATES.indexOf("shown")}`,
    `UPDATE pings SET outdated = ${OUTDATED.byWithdrawal} WHERE ${covered}`,
  ];
  const steps = [...hasPings ? closing : [], "REPLACE INTO withdrawals VALUES (:subject, :time)"]
    .map((step) => db.prepare(step));
  return (subject, time) => steps.forEach((step) => step.run({ subject, time }));
}

/**
 * Columns for a row of `pings`: when its subject was next pinged, and when next withdrawn. One
 * comparison of `(time, seq)` would be shorter, but would read all the pings of that second.
 */
export const WHAT_CAME_NEXT = `
  ifnull(
    (SELECT time FROM pings n
      WHERE n.subject = pings.subject AND n.time = pings.time AND n.seq > pings.seq),
    (SELECT min(time) FROM pings n WHERE n.subject = pings.subject AND n.time > pings.time)
  ) AS replaced,
  (SELECT min(time) FROM withdrawals w WHERE w.subject = pings.subject AND w.time > pings.time)
    AS withdrawn`;
