import { existsSync } from "node:fs";
import { join } from "../../support/paths.ts";
import { xdgHome } from "../../support/folders.ts";
import { assetUrl } from "../../support/own_files.ts";
import { jsonFile } from "../settings/json_file.ts";
import { serverPart } from "../settings/server_part.ts";
import type { AgentSetup, SettingsFile } from "../setup.ts";
import { switchInShell } from "../settings/switches.ts";

const COMMAND_LINE = /^const HOOK = (\[.*\]);\r?$/m;
const GUARD_TIMEOUT = /(?<=^const GUARD_TIMEOUT_SECONDS = )\d+/m;

function pluginFile(path: string): SettingsFile {
  function commands(text: string): string[][] {
    const words = COMMAND_LINE.exec(text)?.[1];
    if (!words) return [];
    const [hook, timeout] = [JSON.parse(words), GUARD_TIMEOUT.exec(text)?.[0]];
    return timeout ? [hook, [...hook, "--timeout", timeout]] : [hook];
  }
  return {
    path,
    holds: "plugin",
    add(text, { hook, guardTimeout }): string {
      if (text !== "" && commands(text).length === 0) throw new SyntaxError("it is not our plugin");
      const plugin = Deno.readTextFileSync(assetUrl("./plugin.js", import.meta.url));
      return plugin.replace(COMMAND_LINE, () => `const HOOK = ${JSON.stringify(hook)};`)
        .replace(GUARD_TIMEOUT, (usual) => `${guardTimeout ?? usual}`);
    },
    remove: () => "",
    commands,
  };
}

const server = serverPart((command) => ({ type: "local", command }), "mcp");

const setup: AgentSetup = {
  title: "OpenCode",
  executables: ["opencode"],
  folder: () => join(xdgHome("CONFIG"), "opencode"),
  hooksOff: () => switchInShell("OPENCODE_PURE"),
  files(project) {
    const folder = project ? join(project, ".opencode") : setup.folder();
    const config = join(project ?? folder, "opencode.json");
    return [
      pluginFile(join(folder, "plugins/agent-watcher.js")),
      jsonFile(existsSync(config + "c") && !existsSync(config) ? config + "c" : config, [server], {
        allowTrailingComma: true,
      }),
    ];
  },
  notes: () => ["Restart OpenCode. After its first prompt, a ping wakes an idle session."],
};

export default setup;
