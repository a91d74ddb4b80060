// The config that runs where there is none, and that `init` writes.
import type { Config } from "../../config/agent-watcher.d.ts";
import example from "../../config/collector.config.ts";
import { nameProblem } from "../pings/inbox/ping.ts";
import { appFolder, tildePath } from "../support/folders.ts";
import { assetUrl } from "../support/own_files.ts";
import { join } from "../support/paths.ts";

/** Where agent-ping keeps its folders. */
export const AGENT_PING = {
  workspace: "~/Nyx/workspace",
  inboxDir: "~/Nyx/workspace/pings",
  dropFolder: "~/Nyx/workspace/incoming",
};

export interface StarterValues {
  agent: string;
  inboxDir: string;
  dropFolder: string;
}

function login(): string {
  try {
    const name = Deno.env.get("USER") || Deno.env.get("LOGNAME") ||
      process.getBuiltinModule("node:os").userInfo().username;
    return nameProblem(name) ? example.agent : name;
  } catch {
    // A container's user may have no name.
    return example.agent;
  }
}

export function starterValues(): StarterValues {
  const data = appFolder("DATA");
  return { agent: login(), inboxDir: join(data, "pings"), dropFolder: join(data, "incoming") };
}

/** What runs where there is no config file, and what `init` starts from. */
export function starterConfig({ agent, inboxDir, dropFolder } = starterValues()): Config {
  const { webhook } = example.sources;
  return {
    agent,
    inbox_dir: inboxDir,
    sources: {
      webhook: {
        ...webhook,
        routes: { "/ping": { ...webhook.routes["/ping"], recipient: agent } },
      },
      drop_folder: { path: dropFolder },
    },
  };
}

/** What `init` adds to it. With no config file, any session takes a ping that fits none. */
export const STARTER_DELIVERY = example.delivery;

function readShipped(name: string): string {
  return Deno.readTextFileSync(assetUrl(`../../config/${name}`, import.meta.url));
}

/** The text of a starter `collector.config.ts`. */
export function starterText({ agent, inboxDir, dropFolder }: StarterValues): string {
  const replacements = [
    [example.agent, agent],
    [example.inbox_dir, tildePath(inboxDir)],
    [example.sources.drop_folder.path, tildePath(dropFolder)],
  ];
  return replacements.reduce(
    (text, [from, to]) => text.replace(JSON.stringify(from), () => JSON.stringify(to)),
    readShipped("collector.config.ts"),
  );
}

/** The text of `agent-watcher.d.ts`. */
export function typesText(): string {
  return readShipped("agent-watcher.d.ts");
}
