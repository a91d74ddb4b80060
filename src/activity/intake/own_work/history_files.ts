// Which shells' histories are read, and where they are.
import { homeFolder, xdgHome } from "../../../support/folders.ts";
import { join } from "../../../support/paths.ts";

const SHELL_NAMES = ["bash", "zsh", "fish"] as const;

export type ShellName = typeof SHELL_NAMES[number];

/** `true` is every shell, in its usual place. Paths are absolute. */
export type ShellSettings = true | Partial<Record<ShellName, string[]>>;

export interface HistoryFile {
  shell: ShellName;
  path: string;
}

/** Zsh has no default. These are the names of macOS and oh-my-zsh, its own setup, and Prezto. */
const ZSH_NAMES = [".zsh_history", ".histfile", ".zhistory"];

function usualPaths(): Record<ShellName, string[]> {
  const zshFolders = new Set([homeFolder(), Deno.env.get("ZDOTDIR") || homeFolder()]);
  return {
    bash: [join(homeFolder(), ".bash_history")],
    zsh: [...zshFolders].flatMap((folder) => ZSH_NAMES.map((name) => join(folder, name))),
    fish: [join(xdgHome("DATA"), "fish/fish_history")],
  };
}

/** Whether or not they exist. */
export function historyFiles(settings: ShellSettings): HistoryFile[] {
  const paths = settings === true ? usualPaths() : settings;
  return SHELL_NAMES.flatMap((shell) => (paths[shell] ?? []).map((path) => ({ shell, path })));
}
