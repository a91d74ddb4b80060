import { DurableJournal } from "../../activity/intake/durable_journal.ts";
import {
  type Fault,
  LineSplitter,
  MAX_NAMED_FAULTS,
  RecordBatch,
  type SplitLine,
} from "../../activity/intake/records/record_batch.ts";
import { UsageError } from "../../support/errors.ts";
import { counted } from "../../support/format.ts";
import { printJson, printNote } from "../../support/stdio.ts";
import { type Command, JSON_OPTION } from "../command.ts";
import { settingsOf } from "../context.ts";

const CHUNK_BYTES = 1024 * 1024;

/** As they come, so that a program may pipe into it for days. */
function* chunksOfLines(): Generator<SplitLine[]> {
  const splitter = new LineSplitter();
  const buffer = new Uint8Array(CHUNK_BYTES);
  for (let count; (count = Deno.stdin.readSync(buffer)) !== null;) {
    yield [...splitter.push(buffer.subarray(0, count))];
  }
  yield [splitter.end()];
}

export default {
  options: JSON_OPTION,
  examples: [
    ["record < session.jsonl", "Add a record from each line. Exit 1 if any line is bad"],
    [
      `record <<< '{"agent":"mybot","session":"1","kind":"note","text":"hello"}'`,
      "Kinds: prompt, reply, tool, usage, state and note",
    ],
  ],
  async run(args): Promise<number> {
    if (Deno.stdin.isTerminal()) {
      throw new UsageError("record reads records from stdin", "Try: agent-watcher record --help");
    }
    using journal = new DurableJournal(await settingsOf(args));
    const total = { accepted: 0, rejected: 0, errors: [] as Fault[] };
    let line = 0;
    for (const lines of chunksOfLines()) {
      const batch = new RecordBatch();
      for (const { text } of lines) batch.addLine(++line, text);
      if (batch.observations.length > 0) journal.write((store) => store.add(batch.observations));
      total.accepted += batch.observations.length;
      total.rejected += batch.rejected;
      for (const fault of batch.faults.slice(0, MAX_NAMED_FAULTS - total.errors.length)) {
        total.errors.push(fault);
        printNote(`line ${fault.line}: ${fault.error}`);
      }
    }
    if (args.flag("json")) printJson(total);
    if (total.rejected === 0) return 0;
    printNote(
      `Left out ${counted(total.rejected, "line")}, and kept ${counted(total.accepted, "record")}.`,
    );
    return 1;
  },
} satisfies Command;
