// A log may come from another machine, so its paths may be those of Windows.

/** A drive or a share, also in the long form `\\?\C:\`. */
const WINDOWS_ROOT = /^(?:\\\\\?\\)?[A-Za-z]:(?=[\\/]|$)|^\\(?=\\)/;

export function isWindowsPath(path: string): boolean {
  return WINDOWS_ROOT.test(path);
}

/** For matching and splitting: `C:/src/api`. */
export function withSlashes(path: string): string {
  return isWindowsPath(path) ? path.replaceAll("\\", "/") : path;
}

/** The absolute path of a file that a tool named in `cwd`, written as that system writes it. */
export function loggedPath(path: string, cwd: string | undefined): string {
  if (!cwd || path.startsWith("/") || path.startsWith("~") || isWindowsPath(path)) return path;
  const isWindows = isWindowsPath(cwd);
  const separator = isWindows && cwd.includes("\\") ? "\\" : "/";
  const parts = cwd.split(separator);
  if (parts.at(-1) === "") parts.pop();
  for (const part of path.split(isWindows ? /[\\/]/ : "/")) {
    if (part === "..") parts.length = Math.max(1, parts.length - 1);
    else if (part !== "." && part !== "") parts.push(part);
  }
  return parts.join(separator) || "/";
}
