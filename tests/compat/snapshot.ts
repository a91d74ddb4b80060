// Each folder in `snapshots/` is a HOME in which that release was used. What tied it to one machine
// is a `{{PLACEHOLDER}}`, in names and in contents. Every other byte is as the release wrote it.
import { isUtf8 } from "node:buffer";
import { readdirSync } from "node:fs";
import { dirname, join, relative } from "node:path";
import { DatabaseSync } from "node:sqlite";
import { gunzipSync, gzipSync } from "node:zlib";
import { BIN, Home, ROOT } from "../support/home.ts";

export const RELEASES = ["bbbfdbc", "c46b235"] as const;
export type Release = typeof RELEASES[number];

const SNAPSHOTS = join(import.meta.dirname!, "snapshots");
/** Keeps the formatter, the linter and coding agents from taking these files for their own. */
const TEXT = ".stored";
const DATABASE = ".sqlite.gz";
const BYTES = ".bytes.gz";
/** Git keeps no empty folder, and a repository needs some. */
const FOLDER = ".empty-folder";
const INBOXES = ["foreman", "ann", "bob", "desk", "coder", "sleeper", "far"];

/** The path that the release wrote into settings and units, which must go on leading to us. */
const PROGRAM = Deno.env.has("AGENT_WATCHER_BIN") ? BIN : `${ROOT}/scripts/agent-watcher`;

/** The release names some files by this hash of a path. */
function releasedHash(text: string) {
  let [high, low] = [0x811c9dc5, 0x9e3779b9];
  for (let i = 0; i < text.length; i++) {
    high = Math.imul(high ^ text.charCodeAt(i), 0x85ebca6b);
    high ^= high >>> 15;
    low = Math.imul(low ^ text.charCodeAt(i), 0xc2b2ae35);
    low ^= low >>> 13;
  }
  return [high, low].map((half) => (half >>> 0).toString(16).padStart(8, "0")).join("");
}

/** This process plays the agent of the stored sessions. It is named as the release names one. */
function ownStart() {
  if (Deno.build.os === "linux") {
    const fields = Deno.readTextFileSync("/proc/self/stat").split(") ").at(-1)!.split(" ");
    return `${Deno.readLinkSync("/proc/self/ns/pid")} ${fields[19]}`;
  }
  const args = ["-o", "lstart=", "-p", String(Deno.pid)];
  const ps = new Deno.Command("/bin/ps", { args, env: { LC_ALL: "C", TZ: "UTC" } }).outputSync();
  return `host ${new TextDecoder().decode(ps.stdout).trim().replace(/\s+/g, " ")}`;
}

/** Each placeholder, with what it stands for in this home. */
function placeholders(home: Home): [string, string][] {
  return Object.entries({
    DENO_DIR: home.env.DENO_DIR,
    PATH: home.env.PATH.replace(`${home.path("stand-ins")}:`, ""),
    PROGRAM,
    HOME: home.dir,
    PID: `"pid":${Deno.pid}`,
    STARTED: ownStart(),
    PINGS: releasedHash(home.inboxDir),
    CONFIG: releasedHash(home.path(".config/agent-watcher/collector.config.ts")),
    SINK: releasedHash(JSON.stringify(["chat", home.inboxDir, "desk"])),
    SHOP: releasedHash(home.path("shop")),
    ...Object.fromEntries(INBOXES.flatMap((name) => [
      [`PINGS_${name}`, releasedHash(`${home.inboxDir}/${name}`)],
      [`PINGS_${name}_INBOX`, releasedHash(`${home.inboxDir}/${name}.inbox`)],
    ])),
  }).map(([name, value]) => [`{{${name}}}`, value]);
}

function replacer(pairs: string[][]) {
  return (text: string) => pairs.reduce((it, [from, to]) => it.replaceAll(from, () => to), text);
}

/** Gives a function that puts placeholders in place of this home's values. */
export function generalizer(home: Home) {
  return replacer(placeholders(home).map((pair) => pair.toReversed()));
}

export function filesUnder(folder: string) {
  return readdirSync(folder, { recursive: true, withFileTypes: true })
    .filter((entry) => entry.isFile())
    .map(({ parentPath, name }) => relative(folder, join(parentPath, name)))
    .sort();
}

/** Changes each text in a database, and gives every session's process this id. */
function rewriteDatabase(path: string, change: (text: string) => string, pid: number) {
  using db = new DatabaseSync(path, { enableForeignKeyConstraints: false });
  db.function("changed", (text) => change(String(text)));
  const columns = db.prepare(
    `SELECT tables.name AS "table", columns.name AS "column"
     FROM pragma_table_list AS tables, pragma_table_info(tables.name) AS columns
     WHERE tables.type = 'table' AND tables.name NOT LIKE 'sqlite%' AND columns.type = 'TEXT'`,
  ).all();
  db.exec("PRAGMA synchronous = OFF; BEGIN");
  for (const { table, column } of columns) {
    db.exec(`UPDATE "${table}" SET "${column}" = changed("${column}")
      WHERE typeof("${column}") = 'text' AND "${column}" != changed("${column}")`);
    if (column === "pid_started") db.exec(`UPDATE "${table}" SET pid = ${pid} WHERE pid NOT NULL`);
  }
  db.exec("COMMIT");
}

/** Git would take a folder of this name for a repository of its own. */
const hideGit = (name: string) => name.replace("/.git/", "/{{GIT}}/");
const showGit = (name: string) => name.replace("/{{GIT}}/", "/.git/");

/** What is stored of one file: the suffix of its name, and its bytes before packing. */
function storedForm(home: Home, name: string): [string, Uint8Array] {
  const [path, generalize] = [home.path(name), generalizer(home)];
  if (Deno.statSync(path).isDirectory) return [FOLDER, new Uint8Array()];
  const bytes = Deno.readFileSync(path);
  if (new TextDecoder().decode(bytes.subarray(0, 6)) === "SQLite") {
    rewriteDatabase(path, generalize, 0);
    const db = new DatabaseSync(path);
    db.exec("VACUUM");
    db.close();
    return [DATABASE, Deno.readFileSync(path)];
  }
  if (!isUtf8(bytes)) return [BYTES, bytes];
  return [TEXT, new TextEncoder().encode(generalize(home.read(name)))];
}

/** Replaces a snapshot with these files and empty folders of a home in which nothing runs. */
export function saveSnapshot(release: Release, home: Home, names: string[]) {
  const snapshot = join(SNAPSHOTS, release);
  const generalize = generalizer(home);
  Deno.mkdirSync(snapshot, { recursive: true });
  Deno.removeSync(snapshot, { recursive: true });
  for (const name of names) {
    const [suffix, content] = storedForm(home, name);
    for (const local of [ROOT, home.dir, dirname(dirname(PROGRAM))]) {
      if (new TextDecoder().decode(content).includes(local)) {
        throw new Error(`${name} still holds ${local}`);
      }
    }
    const path = join(snapshot, hideGit(generalize(name)) + suffix);
    Deno.mkdirSync(dirname(path), { recursive: true });
    Deno.writeFileSync(path, suffix.endsWith(".gz") ? gzipSync(content) : content);
  }
}

/** A throwaway HOME as a release left it a moment ago. Use it with `await using`. */
export function releasedHome(release: Release = "bbbfdbc") {
  const home = new Home();
  const values = new Map(placeholders(home));
  // The release quotes a path that needs it, and the snapshot's did not.
  if (/[^\w@%+=:,./-]/.test(PROGRAM)) {
    Deno.symlinkSync(PROGRAM, home.path("agent-watcher"));
    values.set("{{PROGRAM}}", home.path("agent-watcher"));
  }
  const fill = replacer([...values]);
  for (const stored of filesUnder(join(SNAPSHOTS, release))) {
    const bytes = Deno.readFileSync(join(SNAPSHOTS, release, stored));
    const suffix = [DATABASE, BYTES, FOLDER, TEXT].find((it) => stored.endsWith(it))!;
    const name = showGit(fill(stored.slice(0, -suffix.length)));
    if (suffix === FOLDER) Deno.mkdirSync(home.path(name), { recursive: true });
    else if (suffix === BYTES) home.write(name, gunzipSync(bytes));
    else if (suffix === DATABASE) {
      rewriteDatabase(home.write(name, gunzipSync(bytes)), fill, Deno.pid);
    } else {
      let text = fill(new TextDecoder().decode(bytes));
      // A wake-up counts for an hour, and a session's phase is trusted for minutes.
      if (/^state\/(delivery|launch|quota|fleet)\//.test(stored)) {
        text = text.replace(/(?<=[[,:])1\d{12}(?=[\],}])/g, String(Date.now()));
      }
      Deno.chmodSync(home.write(name, text), name.startsWith("shop/") ? 0o644 : 0o600);
    }
  }
  return home;
}
