import { unlessMissing } from "./errors.ts";

/** What is in a folder. A missing one is empty, and any other fault is thrown. */
export function listFolder(folder: string): Deno.DirEntry[] {
  return unlessMissing(() => [...Deno.readDirSync(folder)]) ?? [];
}

/** For a search through other programs' folders, where one that cannot be read is passed over. */
export function listFolderIfReadable(folder: string): Deno.DirEntry[] {
  try {
    return listFolder(folder);
  } catch {
    return [];
  }
}
