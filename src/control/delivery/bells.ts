// A session that wakes when a file changes watches its inbox, and a bell of its own. The bell is
// rung when a ping falls to it, which may come with no change to the inbox. Touching the inbox
// instead would make conflicts in a synced folder.
import { unlessMissing } from "../../support/errors.ts";
import { nameOfKey, type SessionKey } from "../sessions/sessions.ts";

export function bellPath(stateDir: string, key: SessionKey): string {
  return `${stateDir}/delivery/bells/${nameOfKey(key)}`;
}

/**
 * A bell is a file that is written to, or a folder whose one file is renamed. Leaves one that is
 * there untouched, since that would ring it.
 */
export function makeBell(stateDir: string, key: SessionKey, isFolder = false): void {
  const path = bellPath(stateDir, key);
  if (unlessMissing(() => Deno.statSync(path))) return;
  Deno.mkdirSync(isFolder ? path : `${stateDir}/delivery/bells`, { recursive: true, mode: 0o700 });
  Deno.writeTextFileSync(isFolder ? `${path}/0` : path, "", { mode: 0o600 });
}

/** Does nothing for a session that has no bell. */
export function ringBell(stateDir: string, key: SessionKey): void {
  const path = bellPath(stateDir, key);
  const time = `${Date.now()}`;
  unlessMissing(() => {
    if (Deno.statSync(path).isFile) return Deno.writeTextFileSync(path, time, { create: false });
    const [file] = Deno.readDirSync(path);
    if (file) Deno.renameSync(`${path}/${file.name}`, `${path}/${time}`);
  });
}

export function removeBell(stateDir: string, key: SessionKey): void {
  unlessMissing(() => Deno.removeSync(bellPath(stateDir, key), { recursive: true }));
}
