// Git keeps no permission but the x bit, and none of a folder. What a rewind brings back must be no
// more open than it was, so the unusual ones are noted here, each from the snapshot that saw it.

import type { Store } from "./store.ts";

/** A folder's path ends with a slash. Undefined stands for the usual 644 or 755. */
export function modeAt(store: Store, root: string, path: string, seq: number): number | undefined {
  return store.first<{ mode: number | null }>(
    "SELECT mode FROM modes WHERE root = ? AND path = ? AND seq <= ? ORDER BY seq DESC LIMIT 1",
    root,
    path,
    seq,
  )?.mode ?? undefined;
}

/** The permissions of a file or folder, unless they are the usual ones. */
export function unusualMode({ mode, isSymlink, isFile }: Deno.FileInfo): number | undefined {
  const bits = mode! & 0o7777;
  return isSymlink || bits === 0o755 || isFile && bits === 0o644 ? undefined : bits;
}

export function noteModes(
  store: Store,
  root: string,
  seq: number,
  found: Iterable<[string, Deno.FileInfo | undefined]>,
): void {
  const hasAny = store.first("SELECT 1 FROM modes WHERE root = ? LIMIT 1", root);
  for (const [name, info] of found) {
    if (!info) continue;
    const [path, mode] = [info.isDirectory ? `${name}/` : name, unusualMode(info)];
    if (mode === (hasAny ? modeAt(store, root, path, seq) : undefined)) continue;
    store.run("INSERT OR REPLACE INTO modes VALUES (?, ?, ?, ?)", root, path, seq, mode ?? null);
  }
}
