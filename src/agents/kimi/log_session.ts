import { createHash } from "node:crypto";
import { basename, join } from "../../support/paths.ts";
import type { SessionDetails, SessionInfo } from "../activity.ts";
import { readDocument, recordsIn } from "../log_files.ts";
import { type Fields, fieldsOf, listOf, stringOf } from "../../support/json_values.ts";

export interface KimiSession extends SessionInfo {
  /** Kimi's own folder. */
  root: string;
  details: SessionDetails;
  /** It began in the older client, whose log has what it did there. */
  isImported: boolean;
}

const SESSION_PATH = /^((.+)\/sessions\/([^/]+)\/[^/]+)\/(?:agents\/([^/]+)\/)?[^/]+$/;

/** Each client lists its projects. The older one names a project's folder by the MD5 of its path. */
function listedFolder(root: string, project: string, id: string): string | undefined {
  const indexed = recordsIn(join(root, "session_index.jsonl")).find((it) => it.sessionId === id);
  if (indexed) return stringOf(indexed.workDir);
  return listOf(readDocument(join(root, "kimi.json"))?.work_dirs).map(({ path }) => String(path))
    .find((path) => project.endsWith(createHash("md5").update(path).digest("hex")));
}

/** Any other title is only the start of a prompt. */
function detailsOf(state: Fields): SessionDetails {
  const title = stringOf(state.title ?? state.custom_title);
  if (state.titleKind === "generated" || state.title_generated) return { title };
  return state.isCustomTitle || state.custom_title ? { name: title } : {};
}

/** The session that a file in a session's folder belongs to. */
export function sessionAt(path: string): KimiSession {
  const [, folder, root, project, agent = "main"] = SESSION_PATH.exec(path)!;
  const id = basename(folder);
  const state = readDocument(join(folder, "state.json")) ?? {};
  return {
    ...agent === "main"
      ? { id, details: detailsOf(state) }
      : { id: `${agent}@${id}`, parentId: id, details: {} },
    cwd: stringOf(state.cwd ?? state.workDir) ?? listedFolder(root, project, id),
    folderName: project,
    root,
    isImported: fieldsOf(state.custom).imported_from_kimi_cli === true,
  };
}
