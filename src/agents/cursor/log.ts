import { listFolderIfReadable } from "../../support/files.ts";
import { homeFolder } from "../../support/folders.ts";
import { fingerprint } from "../../support/hash.ts";
import { fieldsOf, listOf, textOf } from "../../support/json_values.ts";
import { join } from "../../support/paths.ts";
import { callsTools, recordResponse, recordResults, tagged } from "../log_blocks.ts";
import { type LogReader, matching } from "../log_reader.ts";

interface Memory {
  /** Lines have no ids, and the file may be rewritten. So each is known by its place in a turn. */
  turn: string;
  step: number;
  prompts: string[];
}

const LOG_PATH = /\/([^/]+)\/agent-transcripts\/(?:([^/]+)\/(subagents\/)?)?([^/]+)\.jsonl$/;
/** What Cursor logs in place of the model's thoughts. */
const HIDDEN = "[REDACTED]";
const MAX_PROMPTS = 1000;

/** The folder that `slug` was made from, by turning its separators into dashes, if it exists. */
function folderOfSlug(slug: string, under = ""): string | undefined {
  for (const { name, isFile } of listFolderIfReadable(under || "/")) {
    const part = name.replace(/[^A-Za-z0-9]+/g, "-").replace(/^-|-$/g, "");
    if (isFile || !`${slug}-`.startsWith(`${part}-`)) continue;
    const path = `${under}/${name}`;
    const found = slug === part ? path : folderOfSlug(slug.slice(part.length + 1), path);
    if (found) return found;
  }
}

function beginTurn(memory: Partial<Memory>, prompt: string): void {
  const print = fingerprint(prompt.slice(0, 1000)).slice(0, 8);
  const earlier = memory.prompts ?? [];
  memory.turn = `${print}.${earlier.filter((it) => it === print).length}`;
  memory.prompts = [...earlier, print].slice(-MAX_PROMPTS);
  memory.step = 0;
}

const reader: LogReader<Memory> = {
  roots: () => [join(homeFolder(), ".cursor")],
  foldersIn: (root) => [{ path: join(root, "projects"), depth: 5 }],
  logOf: matching(LOG_PATH),
  isUndated: true,
  open({ path, modifiedAt: at, memory }, out) {
    const [, folderName, folderId, isSubagent, fileId] = LOG_PATH.exec(path)!;
    const parentId = isSubagent && folderId;
    out.enter({ id: fileId, parentId, folderName, cwd: folderOfSlug(folderName) }, at);
    return ({ role, type, message }) => {
      const { content } = fieldsOf(message);
      if (type === "turn_ended") out.turnEnded(at);
      else if (role === "assistant") {
        memory.step = (memory.step ?? 0) + 1;
        const shown = listOf(content).map((block) =>
          block.text ? { text: textOf(block).replaceAll(HIDDEN, "").trim() } : block
        );
        recordResponse(out, `${fileId}:${memory.turn}:${memory.step}`, at, shown);
        if (!callsTools(content)) out.turnEnded(at);
      } else if (role === "user" && !recordResults(out, at, content)) {
        const prompt = tagged("user_query", textOf(content)) ?? textOf(content);
        beginTurn(memory, prompt);
        out.message(`${fileId}:${memory.turn}`, at, "prompt", prompt);
      }
    };
  },
};

export default reader;
