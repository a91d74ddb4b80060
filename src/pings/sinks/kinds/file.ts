import { makeFolder } from "../../../support/atomic_file.ts";
import { createPrivately } from "../../../support/files.ts";
import { dirname } from "../../../support/paths.ts";
import { toJsonLine } from "../../inbox/json_line.ts";
import { LineAppender } from "../../inbox/line_appender.ts";
import type { Entry } from "../../inbox/mailbox.ts";
import { timestamp } from "../../inbox/ping.ts";
import type { Batch, Destination } from "../destination.ts";
import type { ReadySink } from "../sink.ts";

const LINES_PER_WRITE = 500;

export default function file({ file }: ReadySink): Destination {
  // The ping's own day, so that a late one lands where it belongs. Anyone may have written `ts`.
  const pathOf = ({ ping: { ts } }: Entry): string =>
    file!.replaceAll("{date}", (/^\d{4}-\d\d-\d\d/.test(ts) ? ts : timestamp()).slice(0, 10));
  return {
    nextBatch(waiting): Batch {
      const entries = waiting.slice(0, LINES_PER_WRITE);
      const path = pathOf(entries[0]);
      const end = entries.findIndex((entry) => pathOf(entry) !== path);
      return { entries: end < 0 ? entries : entries.slice(0, end) };
    },
    async send({ entries }): Promise<void> {
      const path = pathOf(entries[0]);
      makeFolder(dirname(path));
      createPrivately(path);
      await new LineAppender(path).append(entries.map(({ ping }) => toJsonLine(ping)).join(""));
    },
  };
}
