// POSIX paths, for the whole program. They are our own because agents wait for the hook: on a call
// of 85 ms, `@std/path` adds 15 to 25 ms, even module by module, and `node:path` 15 ms.

/** Joins and normalises. The result has no trailing slash. */
export function join(...parts: string[]): string {
  const path = parts.filter(Boolean).join("/");
  const root = path.startsWith("/") ? "/" : "";
  const names: string[] = [];
  for (const name of path.split("/")) {
    if (name === "" || name === ".") continue;
    if (name !== "..") names.push(name);
    else if (names.length > 0 && names.at(-1) !== "..") names.pop();
    else if (!root) names.push(name);
  }
  return root + names.join("/") || ".";
}

export function isAbsolute(path: string): boolean {
  return path.startsWith("/");
}

/** The absolute path of `path`, starting at `base`, which starts at the working folder. */
export function resolve(base: string, path = ""): string {
  if (isAbsolute(path)) return join(path);
  return join(isAbsolute(base) ? "" : Deno.cwd(), base, path);
}

export function dirname(path: string): string {
  let last = path.length - 1;
  while (last > 0 && path[last] === "/") last--;
  const end = path.lastIndexOf("/", last);
  return end < 0 ? "." : path.slice(0, end) || "/";
}

export function basename(path: string): string {
  return path.split("/").findLast(Boolean) ?? "";
}

/** The last dot of the name and what follows it. A dot that starts the name does not count. */
export function extname(path: string): string {
  const name = basename(path);
  const dot = name.lastIndexOf(".");
  return dot > 0 && name !== ".." ? name.slice(dot) : "";
}

/** The way from the folder `from` to `to`. It is empty where they are the same. */
export function relative(from: string, to: string): string {
  const [start, end] = [from, to].map((path) => resolve(path).split("/").filter(Boolean));
  let shared = 0;
  while (shared < start.length && start[shared] === end[shared]) shared++;
  return [...start.slice(shared).fill(".."), ...end.slice(shared)].join("/");
}

export function pathToFileURL(path: string): URL {
  const url = new URL("file:///");
  // The setter escapes all else, and would drop or misread these.
  url.pathname = resolve(path).replace(/[%\\\t\n\r]/g, encodeURIComponent);
  return url;
}

export function fileURLToPath(url: string | URL): string {
  return decodeURIComponent(new URL(url).pathname);
}
