// Where the agents that are known by their logs alone keep them. Every scan looks here, so this is
// all that is loaded of an agent until one of its logs has changed.

import { listFolderIfReadable, statOf } from "../support/files.ts";
import { homeFolder, xdgHome } from "../support/folders.ts";
import { basename, dirname, join } from "../support/paths.ts";
import { agentFolders, type LogFolder, type LogPlace, matching } from "./log_reader.ts";
import type { LogOnlyAgent } from "./names.ts";

const EDITORS = ["Code", "Code - Insiders", "VSCodium", "Cursor", "Windsurf"];
const EDITOR_SERVERS = [".vscode-server", ".vscode-server-insiders", ".cursor-server"];
const AIDER_HISTORY = ".aider.chat.history.md";
/** As in `~/src/github.com/acme/api`. */
const PROJECT_DEPTH = 3;

/** The folders in which an extension of VS Code, or of one of its forks, has stored something. */
function extensionFolders(extension: string): string[] {
  const apps = Deno.build.os === "darwin"
    ? join(homeFolder(), "Library/Application Support")
    : xdgHome("CONFIG");
  return [
    ...EDITORS.map((editor) => `${apps}/${editor}`),
    ...EDITOR_SERVERS.map((server) => `${homeFolder()}/${server}/data`),
  ].map((editor) => `${editor}/User/globalStorage/${extension}`).filter(statOf);
}

/** A `foldersIn` for logs at these paths and depths. */
function under(depths: Record<string, number>): LogPlace["foldersIn"] {
  return (root) =>
    Object.entries(depths).map(([name, depth]) => ({ path: join(root, name), depth }));
}

/** The task that a file of Cline's extension, or of a fork of it, is a part of. */
function taskOf(path: string): string | undefined {
  const folder = /^(.+\/tasks\/[^/]+)\/(?:ui_messages|api_conversation_history)\.json$/.exec(path);
  return folder ? `${folder[1]}/ui_messages.json` : undefined;
}

function partsOf(path: string): string[] {
  if (path.endsWith(".db")) return [`${path}-wal`];
  if (path.endsWith("/ui_messages.json")) return [`${dirname(path)}/api_conversation_history.json`];
  // The manifest of one of Cline's sessions.
  return [`${dirname(path)}/${basename(dirname(path))}.json`];
}

/** The projects beneath a folder in which Aider has run. No repository is searched inside. */
function aiderProjects(folder: string, depth: number): LogFolder[] {
  const entries = listFolderIfReadable(folder);
  const has = (file: string): boolean => entries.some(({ name }) => name === file);
  const isLast = depth === 0 || (depth < PROJECT_DEPTH && has(".git"));
  const beneath = entries
    .filter(({ name, isFile }) => !isLast && !isFile && !/^\.|^node_modules$/.test(name))
    .flatMap(({ name }) => aiderProjects(`${folder}/${name}`, depth - 1));
  const isWanted = depth === PROJECT_DEPTH || has(AIDER_HISTORY);
  return isWanted ? [{ path: folder, depth: 1 }, ...beneath] : beneath;
}

export const LOG_PLACES: Record<LogOnlyAgent, LogPlace> = {
  cline: {
    roots: () => [
      ...Deno.env.get("CLINE_DATA_DIR")
        ? agentFolders("CLINE_DATA_DIR")
        : agentFolders("CLINE_DIR", ".cline"),
      ...extensionFolders("saoudrizwan.claude-dev"),
    ],
    foldersIn: under({ "data/sessions": 2, "data/tasks": 2, sessions: 2, tasks: 2 }),
    logOf: (path) =>
      taskOf(path) ??
        /^.+\.messages\.json$/.exec(path)?.[0] ??
        /^.+\/([^/]+)\/\1(?=\.json$)/.exec(path)?.[0].concat(".messages.json"),
    partsOf,
  },
  roo: {
    roots: () => [
      join(homeFolder(), ".vscode-mock/global-storage"),
      ...extensionFolders("rooveterinaryinc.roo-cline"),
    ],
    foldersIn: under({ tasks: 2 }),
    logOf: taskOf,
    partsOf,
  },
  kilo: {
    roots: () => [join(xdgHome("DATA"), "kilo"), ...extensionFolders("kilocode.kilo-code")],
    foldersIn: under({ ".": 1, tasks: 2 }),
    logOf: (path) => /^(.+\/kilo(?:-[^/]+)?\.db)(?:-wal)?$/.exec(path)?.[1] ?? taskOf(path),
    partsOf,
  },
  amp: {
    roots: () => [join(xdgHome("DATA"), "amp")],
    foldersIn: under({ threads: 1 }),
    logOf: matching(/\/T-[^/]+\.json$/),
  },
  goose: {
    roots: () =>
      Deno.env.get("GOOSE_PATH_ROOT")
        ? agentFolders("GOOSE_PATH_ROOT").map((root) => join(root, "data"))
        : [join(xdgHome("DATA"), "goose")],
    foldersIn: under({ sessions: 1 }),
    logOf: (path) => /^(.+\/sessions\.db)(?:-wal)?$/.exec(path)?.[1],
    partsOf,
  },
  pi: {
    roots: () => [
      ...agentFolders("PI_CODING_AGENT_DIR", ".pi/agent"),
      ...agentFolders("PI_CODING_AGENT_SESSION_DIR"),
    ],
    foldersIn(root) {
      const isNamed = agentFolders("PI_CODING_AGENT_SESSION_DIR").includes(root);
      return under(isNamed ? { ".": 2 } : { sessions: 2, "agent/sessions": 2 })(root);
    },
    logOf: matching(/\.jsonl$/),
  },
  kimi: {
    roots: () => [
      ...agentFolders("KIMI_CODE_HOME", ".kimi-code"),
      ...agentFolders("KIMI_SHARE_DIR", ".kimi"),
    ],
    foldersIn: under({ sessions: 5 }),
    logOf: matching(/\/sessions\/[^/]+\/[^/]+\/(?:(?:agents\/[^/]+\/)?wire\.jsonl|state\.json)$/),
  },
  aider: {
    // It writes in each project, and keeps no list of them.
    roots: () => [],
    foldersIn: (root) => aiderProjects(root, PROJECT_DEPTH),
    logOf: (path) => path.endsWith(`/${AIDER_HISTORY}`) ? path : undefined,
  },
};
