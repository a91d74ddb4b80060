import { messageOf, unlessMissing, UsageError } from "../support/errors.ts";
import { appFolder, expandPath } from "../support/folders.ts";
import { join, resolve } from "../support/paths.ts";

export const CONFIG_NAMES = ["collector.config.ts", "collector.yaml", "collector.yml"];

const MAX_CONFIG_BYTES = 4 * 1024 * 1024;

export interface ConfigFile {
  /** As it was named. */
  path: string;
  /** With symlinks followed. Imports and relative paths start here. */
  realPath: string;
}

/** The absolute path that the flag or the environment names, or else the first default there is. */
export function configPath(flag: string | undefined): string | undefined {
  const named = flag || Deno.env.get("AGENT_WATCHER_CONFIG");
  if (named) return named.startsWith("/") ? resolve(named) : expandPath(named, Deno.cwd());
  return CONFIG_NAMES.map((name) => join(appFolder("CONFIG"), name))
    .find((path) => unlessMissing(() => Deno.lstatSync(path)));
}

function whyUnreadable(path: string, error: unknown): UsageError {
  if (!(error instanceof Deno.errors.NotFound)) {
    return new UsageError(`cannot read the config ${path}: ${messageOf(error)}`);
  }
  if (!unlessMissing(() => Deno.lstatSync(path))) {
    return new UsageError(
      `the config ${path} does not exist`,
      `Check the path, or write one there with: agent-watcher init --config ${path}`,
    );
  }
  return new UsageError(
    `the config ${path} is a symlink to ${Deno.readLinkSync(path)}, which does not exist`,
    "Restore that file, or remove the link.",
  );
}

/** Undefined means that there is none at all, so the starter config runs. */
export function findConfig(flag: string | undefined): ConfigFile | undefined {
  const path = configPath(flag);
  if (path === undefined) return undefined;
  let info: Deno.FileInfo;
  try {
    info = Deno.statSync(path);
  } catch (error) {
    throw whyUnreadable(path, error);
  }
  if (!info.isFile) {
    throw new UsageError(
      `the config ${path} is not a file`,
      `Name a ${CONFIG_NAMES.join(" or ")}.`,
    );
  }
  if (info.size > MAX_CONFIG_BYTES) throw new UsageError(`the config ${path} is larger than 4 MiB`);
  return { path, realPath: Deno.realPathSync(path) };
}

export function isScript({ path, realPath }: ConfigFile): boolean {
  return [path, realPath].some((name) => /\.m?[jt]s$/i.test(name));
}
