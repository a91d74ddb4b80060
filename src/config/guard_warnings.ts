// Guards that load, and may not do what their author thinks. `check` and `doctor` tell of them.
import { goneConfigNote } from "./kept_guards.ts";
import type { Settings } from "./settings.ts";

interface GuardWarning {
  problem: string;
  fix: string;
}

/** Rules that were copied from Claude Code's permissions. */
function commandWarnings(glob: string, name: string): GuardWarning[] {
  const place = `${name} has the command ${JSON.stringify(glob)}`;
  const inner = /^Bash\((.*)\)$/s.exec(glob.trim())?.[1];
  const meant = JSON.stringify((inner ?? glob).trim().replace(/:\*$/, " *"));
  if (inner !== undefined) {
    return [{ problem: `${place}, which matches no command`, fix: `Write ${meant}.` }];
  }
  if (!glob.trim().endsWith(":*")) return [];
  return [{
    problem: `${place}, whose colon is text in a glob`,
    fix:
      `For that command with any arguments, write ${meant}. If the colon is meant, end with ":?*".`,
  }];
}

export function guardWarnings(settings: Settings): GuardWarning[] {
  const gone = goneConfigNote(settings);
  if (gone) {
    return [{
      problem: gone.replace(/^T|\.$/g, (sign) => sign === "T" ? "t" : ""),
      fix: "Put it back, or start one without guards: agent-watcher init",
    }];
  }
  return (settings.guards ?? []).flatMap(({ commands = [] }, index) =>
    commands.flatMap((glob) => commandWarnings(glob, `guards[${index}]`))
  );
}
