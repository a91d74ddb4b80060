// How a notification names a session: by the work that it does, which a person knows it by.
import { DatabaseSync } from "node:sqlite";
import { rowsOf } from "../../support/store/database.ts";
import { storePath, STORES } from "../../support/store/stores.ts";
import { safeLine } from "../../support/terminal.ts";

const MAX_NAME_LENGTH = 60;
const MAX_TASK_LENGTH = 80;

interface Work {
  project?: string | null;
  branch?: string | null;
  /** The session's own title, or the start of its first prompt. */
  title?: string | null;
}

/** It is the session's own text, so the quotes must show where that ends. */
export function quoteTask(title: string): string {
  return JSON.stringify(safeLine(title, MAX_TASK_LENGTH));
}

/** Such as `in api on fix-login ("Fix the login")`, less what is not known. */
export function describeWork({ project, branch, title }: Work): string {
  return [
    project && `in ${safeLine(project, MAX_NAME_LENGTH)}`,
    branch && `on ${safeLine(branch, MAX_NAME_LENGTH)}`,
    title && `(${quoteTask(title)})`,
  ].filter(Boolean).join(" ");
}

/**
 * What the journal has on a session, if anything. A name is never worth a wait or a failure, so the
 * journal is not made, migrated or waited for.
 */
export function workOfSession(stateDir: string, id: string, agent = ""): Work {
  try {
    using db = new DatabaseSync(storePath(stateDir, STORES.journal), { readOnly: true });
    const sql = `SELECT project, branch, title FROM sessions
      WHERE id IN (?1, ?2 || ':' || ?1) AND ?2 IN ('', agent)`;
    return rowsOf<Work>(db, sql, [id, agent])[0] ?? {};
  } catch {
    return {};
  }
}
