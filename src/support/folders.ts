import { UserError } from "./errors.ts";
import { isAbsolute, join, resolve } from "./paths.ts";

export function homeFolder(): string {
  const home = Deno.env.get("HOME");
  if (!home) throw new UserError("HOME is not set", "Set it to your home folder.");
  return home;
}

const XDG_DEFAULTS = {
  CONFIG: ".config",
  DATA: ".local/share",
  STATE: ".local/state",
  CACHE: ".cache",
} as const;

/** `$XDG_<kind>_HOME`, or its default. The specification says to ignore a relative one. */
export function xdgHome(kind: keyof typeof XDG_DEFAULTS): string {
  const set = Deno.env.get(`XDG_${kind}_HOME`);
  return set && isAbsolute(set) ? set : join(homeFolder(), XDG_DEFAULTS[kind]);
}

/** Our own folder under an XDG home. */
export function appFolder(kind: keyof typeof XDG_DEFAULTS): string {
  return join(xdgHome(kind), "agent-watcher");
}

/** Expands `~`, and starts a relative path at `base`. */
export function expandPath(path: string, base: string): string {
  return path === "~" || path.startsWith("~/")
    ? resolve(homeFolder(), path.slice(2))
    : resolve(base, path);
}

/** A path as people write it, with `~` for the home folder. */
export function tildePath(path: string): string {
  const home = Deno.env.get("HOME");
  return home && path.startsWith(home + "/") ? "~" + path.slice(home.length) : path;
}
