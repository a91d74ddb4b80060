import { accessSync, constants } from "node:fs";
import type { ResolvedConfig } from "../../config/resolved.ts";
import { exists } from "../../support/files.ts";
import { tildePath } from "../../support/folders.ts";
import { dirname } from "../../support/paths.ts";
import { missingIgnores } from "../init/stignore.ts";
import { broken, type Finding, ok, warning } from "./finding.ts";

function nearestExisting(path: string): string {
  return exists(path) ? path : nearestExisting(dirname(path));
}

function isWritable(folder: string): boolean {
  try {
    accessSync(folder, constants.R_OK | constants.W_OK | constants.X_OK);
    return true;
  } catch {
    return false;
  }
}

function checkFolder(key: string, path: string): Finding {
  const existing = nearestExisting(path);
  const name = `${key} ${tildePath(path)}`;
  const culprit = existing === path ? "it" : tildePath(existing);
  const otherwise = `or change ${key} in the config.`;
  if (!Deno.statSync(existing).isDirectory) {
    return broken(`${name}: ${culprit} is not a folder`, `Move that file away, ${otherwise}`);
  }
  if (!isWritable(existing)) {
    return broken(`${name}: ${culprit} is not writable`, `Fix its permissions, ${otherwise}`);
  }
  return ok(existing === path ? name : `${name}, made on first use`);
}

export function checkFolders({ settings }: ResolvedConfig): Finding[] {
  return [
    checkFolder("inbox_dir", settings.inboxDir),
    checkFolder("state_dir", settings.stateDir),
    ...settings.dropFolder ? [checkFolder("drop_folder", settings.dropFolder)] : [],
    ...missingIgnores(settings).map(({ path, patterns }) =>
      warning(`${tildePath(path)} lacks ${patterns.join("  ")}`, "Run: agent-watcher init")
    ),
  ];
}
