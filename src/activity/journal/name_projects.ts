// A project's name depends on the other sessions: a removed worktree takes that of its repository,
// and two repositories of one name are told apart, as `api (acme)` and `api (globex)`.

import type { DatabaseSync } from "node:sqlite";
import { withSlashes } from "../../support/logged_paths.ts";
import { basename } from "../../support/paths.ts";
import { inTransaction, rowsOf } from "../../support/store/database.ts";
import { readMeta } from "./database.ts";

/** A folder that sessions ran in. */
interface Place {
  /** Its project's folder, or its own if that is gone. */
  folder: string;
  isThere: number;
  name: string;
  remote: string | null;
}

const FOLDER = "coalesce(project_root, cwd)";
/** Where a folder has had several remotes, the latest holds. */
const PLACES = `
  SELECT ${FOLDER} AS folder, project_root IS NOT NULL AS isThere, project_name AS name, remote,
    max(iif(remote IS NULL, 0, last_at))
  FROM sessions WHERE project_name IS NOT NULL GROUP BY 1 ORDER BY 1`;

/** Has `nameProjects` look again. */
export function noteNewPlace(db: DatabaseSync): void {
  rowsOf(db, "REPLACE INTO meta VALUES ('has_new_place', 1)");
}

function identityOf({ remote, isThere, folder }: Place): string | undefined {
  return remote?.toLowerCase() ?? (isThere ? folder : undefined);
}

/** Gives the places that are gone the name of a clone that is there, or one name for them all. */
function shareName(clones: Place[]): void {
  const remoteName = basename(clones[0].remote!);
  const present = clones.filter(({ isThere }) => isThere);
  const names = new Set((present.length > 0 ? present : clones).map(({ name }) => name));
  const [first] = names;
  const isOpen = names.has(remoteName) || (names.size > 1 && present.length === 0);
  for (const clone of clones) if (!clone.isThere) clone.name = isOpen ? remoteName : first;
}

/** What tells each of some namesakes from the others: its owner or its parent folder, or more. */
function qualifiers(paths: string[], name: string): string[] {
  const parts = paths.map((path) => withSlashes(path).split("/").filter(Boolean))
    .map((it) =>
      it.length > 1 && it.at(-1) === name.toLowerCase() || it.at(-1) === name ? it.slice(0, -1) : it
    );
  const longest = Math.max(...parts.map(({ length }) => length));
  for (let count = 1;; count++) {
    // With no slash, which would make `--project` take it for a folder.
    const labels = parts.map((it) => it.slice(-count).join(" "));
    if (new Set(labels).size === labels.length || count >= longest) return labels;
  }
}

function projectsByFolder(places: Place[]): Map<string, string> {
  const withRemote = places.filter(({ remote }) => remote);
  Map.groupBy(withRemote, identityOf).forEach(shareName);
  const projects = new Map<string, string>();
  for (const [name, namesakes] of Map.groupBy(places, ({ name }) => name)) {
    const identities = [...new Set(namesakes.flatMap((place) => identityOf(place) ?? []))];
    const labels = identities.length > 1 ? qualifiers(identities, name) : [];
    const labelOf = new Map(labels.map((label, index) => [identities[index], label]));
    for (const place of namesakes) {
      const label = labelOf.get(identityOf(place) ?? "");
      projects.set(place.folder, label ? `${name} (${label})` : name);
    }
  }
  return projects;
}

/** Sets `sessions.project`, if a session has come that may change it. */
export function nameProjects(db: DatabaseSync): void {
  if (!readMeta(db, "has_new_place")) return;
  inTransaction(db, () => {
    const projects = projectsByFolder(rowsOf<Place>(db, PLACES));
    const rename = db.prepare("UPDATE sessions SET project = ? WHERE id = ?");
    const sessions = rowsOf<{ id: string; folder: string; project: string }>(
      db,
      `SELECT id, ${FOLDER} AS folder, project FROM sessions WHERE project_name IS NOT NULL`,
    );
    for (const { id, folder, project } of sessions) {
      if (projects.get(folder) !== project) rename.run(projects.get(folder)!, id);
    }
    db.exec("DELETE FROM meta WHERE key = 'has_new_place'");
  });
}
