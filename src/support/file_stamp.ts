/** Changes when a file is written or replaced. Deno gives `ctime` in whole seconds only. */
export function fileStamp({ ino, size, birthtime, mtime, ctime }: Deno.FileInfo): string {
  return `${ino}:${size}:${birthtime?.getTime()}:${mtime?.getTime()}:${ctime?.getTime()}`;
}

/** The stamp of whatever `path` leads to, which may be nothing. */
export function pathStamp(path: string): string {
  try {
    return fileStamp(Deno.statSync(path));
  } catch {
    return "missing";
  }
}
