import { homeFolder } from "../../support/folders.ts";
import {
  countOf,
  type Fields,
  fieldsOf,
  stringOf,
  textsOf,
  timeOf,
} from "../../support/json_values.ts";
import { basename, join } from "../../support/paths.ts";
import type { Recorder } from "../activity.ts";
import { typedPrompt } from "../activity_prompts.ts";
import { callsTools, recordResponse, recordResults } from "../log_blocks.ts";
import { readDocument, recordsIn, stemOf } from "../log_files.ts";
import { type LogReader, matching, type OpenLog } from "../log_reader.ts";

const SETTINGS = ".settings.json";

function enter(out: Recorder, id: string, start: Fields): void {
  out.enter({ id, cwd: stringOf(start.cwd), parentId: stringOf(start.callingSessionId) });
}

function readMessage(out: Recorder, key: string, at: number, { role, content }: Fields): void {
  if (role === "assistant") {
    recordResponse(out, key, at, content);
    if (!callsTools(content)) out.turnEnded(at);
  } else if (!recordResults(out, at, content)) {
    // The blocks after the prompt are the files that it names.
    const prompt = textsOf(content).map(typedPrompt).find((text) =>
      text && !text.startsWith("<system-")
    );
    out.message(key, at, "prompt", prompt ?? "");
  }
}

/** The settings hold one sum for the whole session. It is dated to the session's start. */
function readSettings(out: Recorder, log: OpenLog<Fields>, settings: Fields): void {
  const stem = log.path.slice(0, -SETTINGS.length);
  const [start = {}, first = {}] = recordsIn(`${stem}.jsonl`).take(2);
  const at = timeOf(settings.providerLockTimestamp) ?? timeOf(first.timestamp) ?? log.modifiedAt;
  const usage = fieldsOf(settings.tokenUsage);
  const model = stringOf(settings.model);
  enter(out, basename(stem), start);
  out.describe({ model });
  out.usage(basename(stem), at, {
    input: countOf(usage.inputTokens),
    output: countOf(usage.outputTokens),
    cacheRead: countOf(usage.cacheReadTokens),
    cacheWrite: countOf(usage.cacheCreationTokens),
    model,
    provider: stringOf(settings.providerLock),
    isSum: true,
    replaces: true,
  });
}

const reader: LogReader = {
  roots: () => [join(homeFolder(), ".factory")],
  foldersIn: (root) => [{ path: join(root, "sessions"), depth: 2 }],
  logOf: matching(/\.(?:jsonl|settings\.json)$/),
  recordsOf({ path }) {
    if (!path.endsWith(SETTINGS)) return undefined;
    const settings = readDocument(path);
    return settings ? [settings] : [];
  },
  open(log, out) {
    if (log.path.endsWith(SETTINGS)) return (settings) => readSettings(out, log, settings);
    const id = stemOf(log.path);
    return (line) => {
      const at = timeOf(line.timestamp);
      enter(out, id, line.type === "session_start" ? line : {});
      if (line.type === "session_start") out.describe({ title: stringOf(line.title) });
      else if (line.type === "message" && at) {
        readMessage(out, stringOf(line.id) ?? `${id}:${at}`, at, fieldsOf(line.message));
      }
    };
  },
};

export default reader;
