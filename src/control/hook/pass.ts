// The files that hook.sh reads. A pass lets it put a session's tool events aside, on terms that it
// can check with no program but the shell.
import { type RawFacts, rawFolder } from "../../activity/journal/raw_spool.ts";
import { makeFolder, writeFileAtomic } from "../../support/atomic_file.ts";
import { unlessMissing } from "../../support/errors.ts";
import { assetUrl } from "../../support/own_files.ts";
import { readTextIfAny } from "../../support/read_text.ts";
import { listFolder } from "../../support/folder_entries.ts";

const FORMAT_VERSION = 1;
/** Then a full hook masks what was put aside, and notes that the session lives. */
const LIFETIME_MS = 120_000;
/** A file's time comes from a clock that may be a tick behind. */
const CLOCK_TICK_MS = 10;

/** A session's subagents take no pings, and may work while it is idle, so theirs is apart. */
export interface Holder {
  session: string;
  thread: "main" | "subagents";
}

/** Tools by the client's own names. */
export type Tools = "any" | readonly string[];

export interface Terms {
  /** The arguments of the hook that it stands in for. */
  entry: readonly string[];
  cwd: string;
  /** The client's own log, which holds all that is put aside. */
  log: string;
  before: Tools;
  after: Tools;
  never: Tools;
  facts: RawFacts;
  /** It ends when one of these changes, or comes to be. */
  watched: readonly string[];
  /** From before any of those was read. */
  asOf: number;
}

function folderOf(stateDir: string): string {
  return `${stateDir}/hook-shortcut`;
}

export function shortcutScript(stateDir: string): string {
  return `${folderOf(stateDir)}/hook.sh`;
}

function passOf(stateDir: string, { session, thread }: Holder): string | undefined {
  return /^[A-Za-z\d-]{1,100}$/.test(session)
    ? `${folderOf(stateDir)}/${session}.${thread}`
    : undefined;
}

function keepScriptCurrent(stateDir: string): void {
  const script = Deno.readTextFileSync(assetUrl("./hook.sh", import.meta.url));
  const path = shortcutScript(stateDir);
  if (readTextIfAny(path) !== script) writeFileAtomic(path, script);
}

function linesOf(stateDir: string, terms: Terms): string[] {
  const { entry, cwd, log, before, after, never, facts, watched } = terms;
  const exists = (path: string): unknown => unlessMissing(() => Deno.statSync(path));
  return [
    `${FORMAT_VERSION}`,
    entry.join(" ").replace(/ --timeout .*/, ""),
    `"cwd":${JSON.stringify(cwd)}`,
    log,
    ...[before, after, never].map((tools) => [tools].flat().join(" ")),
    rawFolder(stateDir),
    JSON.stringify(facts),
    ...[...new Set(watched)].map((path) => `${exists(path) ? "unchanged" : "absent"} ${path}`),
    "end",
  ];
}

function writeDated(path: string, text: string, time: number): void {
  const draft = `${path}.${Deno.pid}`;
  Deno.writeTextFileSync(draft, text, { mode: 0o600 });
  Deno.utimeSync(draft, new Date(time), new Date(time));
  Deno.renameSync(draft, path);
}

export function grantPass(stateDir: string, holder: Holder, terms: Terms): void {
  const pass = passOf(stateDir, holder);
  const lines = linesOf(stateDir, terms);
  if (!pass || lines.some((line) => line.includes("\n"))) return;
  keepScriptCurrent(stateDir);
  makeFolder(rawFolder(stateDir));
  // Another of its hooks may be revoking it.
  unlessMissing(() => {
    Deno.mkdirSync(pass, { recursive: true, mode: 0o700 });
    Deno.writeTextFileSync(`${pass}/now`, "", { mode: 0o600 });
    writeDated(`${pass}/terms`, lines.join("\n") + "\n", terms.asOf - CLOCK_TICK_MS);
    writeDated(`${pass}/until`, "", terms.asOf + LIFETIME_MS);
  });
}

export function revokePass(stateDir: string, holder: Holder): void {
  const pass = passOf(stateDir, holder);
  if (pass) unlessMissing(() => Deno.removeSync(`${pass}/terms`));
}

/** Those that have run out, however their sessions ended. */
export function removeOldPasses(stateDir: string): void {
  const folder = folderOf(stateDir);
  const entries = listFolder(folder);
  for (const { name } of entries.filter(({ isDirectory }) => isDirectory)) {
    unlessMissing(() => {
      const age = Date.now() - Deno.statSync(`${folder}/${name}`).mtime!.getTime();
      if (age > LIFETIME_MS) Deno.removeSync(`${folder}/${name}`, { recursive: true });
    });
  }
}
