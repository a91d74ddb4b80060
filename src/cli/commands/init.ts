import { CONFIG_NAMES, type ConfigFile, configPath, findConfig } from "../../config/find.ts";
import { loadSettings } from "../../config/load_settings.ts";
import type { Settings } from "../../config/settings.ts";
import { starterValues } from "../../config/starter.ts";
import {
  addWishToStarter,
  refreshTypes,
  type Wish,
  wishAsText,
  wishFor,
  writeStarterConfig,
} from "../../setup/init/starter_files.ts";
import { addIgnores, missingIgnores } from "../../setup/init/stignore.ts";
import { makeFolder } from "../../support/atomic_file.ts";
import { messageOf, UsageError, UserError } from "../../support/errors.ts";
import { appFolder, tildePath } from "../../support/folders.ts";
import { join } from "../../support/paths.ts";
import { joinWords } from "../../support/shell_words.ts";
import { print, printNote } from "../../support/stdio.ts";
import { safeText } from "../../support/terminal.ts";
import type { Command } from "../command.ts";

const NEXT_STEPS = `
Next:
  agent-watcher service install   Keep the collector running
  agent-watcher connect           Let pings reach your coding agents
  agent-watcher doctor            Check the whole chain`;

const NOTIFY_OFFER = `
To be told when an agent has waited for you for two minutes:
  agent-watcher init --notify desktop
  agent-watcher init --notify https://ntfy.sh/TOPIC   On a phone, with the ntfy app`;

function note(text: string): void {
  printNote(safeText(text));
}

function writing<T>(what: string, action: () => T): T {
  try {
    return action();
  } catch (error) {
    if (error instanceof UserError) throw error;
    throw new UserError(
      `cannot write ${what}: ${messageOf(error)}`,
      "Check the path and its permissions, then run init again.",
    );
  }
}

function prepareFolders(settings: Settings): void {
  for (const folder of [settings.inboxDir, settings.dropFolder]) {
    if (folder) writing(folder, () => makeFolder(folder));
  }
  for (const ignores of missingIgnores(settings)) {
    writing(ignores.path, () => addIgnores(ignores));
    note(`Added to ${tildePath(ignores.path)}: ${ignores.patterns.join("  ")}`);
  }
}

function grantWish(config: ConfigFile, wish: Wish): void {
  const { name, sink } = wish;
  if (!writing(config.path, () => addWishToStarter(config, wish))) {
    print(wishAsText(config, wish));
    throw new UserError(
      `${tildePath(config.path)} has changes of your own, so --notify left it alone`,
      `Add the lines above to it, then try them: agent-watcher check --sink ${name}`,
    );
  }
  note(`The sink ${name} tells you when an agent has waited for you for two minutes.`);
  if (sink.ntfy) note("Subscribe to its topic in the ntfy app.");
  note(`Try it: agent-watcher check --sink ${name}`);
}

export default {
  options: {
    notify: {
      value: "WHERE",
      help: "Tell me when an agent has waited for two minutes: desktop, or an ntfy topic's URL",
    },
  },
  examples: [
    ["init", "Write ~/.config/agent-watcher/collector.config.ts and its types"],
    ["init --notify desktop", "The same, with a notification when an agent waits for you"],
    ["init --config ~/collector.yaml", "The starter in YAML, at a path of your own"],
    ["init", "After an upgrade: refresh the types. Your config is never overwritten"],
  ],
  async run(args): Promise<void> {
    const path = configPath(args.text("config")) ?? join(appFolder("CONFIG"), CONFIG_NAMES[0]);
    const where = args.text("notify");
    const wish = where === undefined ? undefined : wishFor(where, starterValues().agent);
    const isNew = writing(path, () => writeStarterConfig(path));
    const config = findConfig(path)!;
    if (isNew) note(`Wrote ${tildePath(path)}`);
    else if (!wish) note(`Kept ${tildePath(path)}, which already exists`);
    const types = writing("the config's types", () => refreshTypes(config));
    if (types) note(`Wrote ${tildePath(types)}`);
    try {
      prepareFolders(await loadSettings(path));
    } catch (error) {
      if (!(error instanceof UsageError)) throw error;
      note("It does not load, so its folders were left alone. See why: agent-watcher check");
    }
    if (wish) grantWish(config, wish);
    if (!isNew) return;
    if (path !== configPath(undefined)) {
      note(
        `Other commands find it by --config, or: export AGENT_WATCHER_CONFIG=${joinWords([path])}`,
      );
    }
    note(NEXT_STEPS);
    if (!wish) note(NOTIFY_OFFER);
  },
} satisfies Command;
