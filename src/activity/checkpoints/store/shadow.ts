import { makeFolder, writeFileAtomic } from "../../../support/atomic_file.ts";
import { unlessMissing } from "../../../support/errors.ts";
import { listFolder, statOf } from "../../../support/files.ts";
import { join } from "../../../support/paths.ts";
import { takeLock } from "../../../support/store/lock.ts";
import { type Git, gitIn, outputFields, outputText, readBlobs } from "../git.ts";
import { blobOf, type Change, type Entry, parseRawDiff } from "./entries.ts";

/** No setting of the user's may filter, monitor or hook into what is stored. */
const ISOLATED = { GIT_CONFIG_GLOBAL: "/dev/null", GIT_CONFIG_NOSYSTEM: "1" };

const CONFIG = `
[core]
  repositoryformatversion = 0
  filemode = true
  bare = true
  sharedrepository = 0600
  compression = 1
  fsync = objects
  fsyncMethod = batch
  protectNTFS = false
[index]
  version = 4
  skipHash = true
[gc]
  auto = 0
`;

/** Files are stored as their bytes, whatever the work tree's own attributes say. */
const ATTRIBUTES = "* -text -filter -ident -working-tree-encoding\n";

const SMALL_FILES = {
  "HEAD": "ref: refs/heads/main\n",
  "config": CONFIG,
  "info/attributes": ATTRIBUTES,
};

/** Of a compressed object, a pack, a pack's index and its reverse index. */
const FIRST_BYTES = [0x78, 0x50, 0xff, 0x52];

/** `merge-file` exits with the number of conflicts, or 255 for a binary file. */
const UNMERGED = Array.from({ length: 255 }, (_, at) => at + 1);

/** The private git folder that holds one work tree's files. It borrows nothing from the user's. */
export class Shadow {
  /** For objects and refs. It works when the work tree is gone. */
  readonly git: Git;

  constructor(readonly folder: string, readonly root: string, readonly signal?: AbortSignal) {
    this.git = gitIn(folder, { signal, env: { ...ISOLATED, GIT_DIR: folder } });
  }

  /** Only its holder takes snapshots, rewinds or removes objects. */
  lock(): Promise<Disposable> {
    return takeLock(`${this.folder}.lock`);
  }

  /** Writes its small files again where they were lost, since git would refuse the whole folder. */
  exists(): boolean {
    if (!statOf(join(this.folder, "info/attributes"))) return false;
    for (const [name, text] of Object.entries(SMALL_FILES)) {
      const path = join(this.folder, name);
      const found = unlessMissing(() => Deno.readTextFileSync(path));
      if (found && !found.includes("\0") && (name !== "HEAD" || found.startsWith("ref: "))) {
        continue;
      }
      writeFileAtomic(path, text, { mode: 0o600 });
    }
    for (const name of ["objects", "refs"]) makeFolder(join(this.folder, name), 0o700);
    return true;
  }

  async create(): Promise<void> {
    this.remove();
    makeFolder(this.folder, 0o700);
    await this.git(["init", "-q", "--bare", "--template=", "--shared=0600"]);
    // Git has found out what the file system can do, so its settings come last and hold.
    const config = join(this.folder, "config");
    writeFileAtomic(config, CONFIG + Deno.readTextFileSync(config), { mode: 0o600 });
    Deno.chmodSync(join(this.folder, "HEAD"), 0o600);
    makeFolder(join(this.folder, "info"), 0o700);
    writeFileAtomic(join(this.folder, "info/attributes"), ATTRIBUTES, { mode: 0o600 });
  }

  /**
   * Removes the objects that a power cut left empty, and tells whether there were any: git takes
   * such a file for the object, and never writes it again. `isThorough` also finds those of zeros.
   */
  removeDamaged(isThorough = false): boolean {
    const isDamaged = (path: string): boolean => {
      const info = statOf(path);
      if (!info?.isFile || info.size === 0 || !isThorough) return info?.size === 0 && info.isFile;
      using file = Deno.openSync(path);
      const start = new Uint8Array(1);
      file.readSync(start);
      return !FIRST_BYTES.includes(start[0]);
    };
    const objects = join(this.folder, "objects");
    const damaged = listFolder(objects).filter(({ name }) => /^(?:\w\w|pack)$/.test(name))
      .flatMap(({ name }) =>
        listFolder(`${objects}/${name}`).map((it) => `${objects}/${name}/${it.name}`)
      )
      .filter(isDamaged);
    // A pack and its index are of no use without each other.
    const files = damaged.flatMap((
      path,
    ) => [path, ...["pack", "idx"].map((kind) => path.replace(/\.(?:pack|idx)$/, `.${kind}`))]);
    for (const path of files) unlessMissing(() => Deno.removeSync(path));
    return damaged.length > 0;
  }

  /** The next snapshot then stores every file again. */
  forgetIndex(): void {
    unlessMissing(() => Deno.removeSync(this.indexPath));
  }

  remove(): void {
    unlessMissing(() => Deno.removeSync(this.folder, { recursive: true }));
  }

  /** An empty folder for the lock's holder, in place of what a killed one left. */
  scratch(): string {
    const parent = join(this.folder, "scratch");
    unlessMissing(() => Deno.removeSync(parent, { recursive: true }));
    const folder = join(parent, crypto.randomUUID());
    Deno.mkdirSync(folder, { recursive: true, mode: 0o700 });
    return folder;
  }

  get indexPath(): string {
    return join(this.folder, "index");
  }

  /** Git on the work tree, with the index at `index`. */
  onWorkTree(index: string): Git {
    const env = { GIT_DIR: this.folder, GIT_WORK_TREE: this.root, GIT_INDEX_FILE: index };
    return gitIn(this.root, { signal: this.signal, env: { ...ISOLATED, ...env } });
  }

  async compare(from: string, to: string): Promise<Change[]> {
    if (from === to) return [];
    return parseRawDiff(outputFields(await this.git(["diff-tree", "-r", "-z", from, to])));
  }

  /** Every file of a snapshot. */
  async entries(snapshot: string): Promise<Map<string, string>> {
    const lines = outputFields(await this.git(["ls-tree", "-r", "-z", snapshot]));
    return new Map(lines.map((line) => {
      const tab = line.indexOf("\t");
      return [line.slice(tab + 1), line.slice(0, tab).replace(" blob ", " ")];
    }));
  }

  /** Gives the content of these entries. That of one which the store lacks is undefined. */
  async read(
    entries: readonly Entry[],
    maxBytes?: number,
  ): Promise<(entry: Entry) => Uint8Array | undefined> {
    const blobs = await readBlobs(this.git, entries.flatMap((it) => blobOf(it) ?? []), maxBytes);
    return (entry) => blobs.get(blobOf(entry) ?? "");
  }

  /** Those of these entries whose content the store lacks. */
  async missing(entries: readonly Entry[]): Promise<Set<Entry>> {
    const stored = entries.filter(blobOf);
    if (stored.length === 0) return new Set();
    const stdin = stored.map((entry) => `${blobOf(entry)}\n`).join("");
    const facts = outputText(await this.git(["cat-file", "--batch-check"], { stdin })).split("\n");
    return new Set(stored.filter((_, at) => facts[at].endsWith(" missing")));
  }

  /** The folders of a snapshot. */
  async folders(snapshot: string): Promise<string[]> {
    return outputFields(await this.git(["ls-tree", "-r", "-d", "-z", "--name-only", snapshot]));
  }

  /** The first of three contents, changed as the second was to make the third. For the lock's holder. */
  async merge(sides: readonly Uint8Array[]): Promise<Uint8Array | "binary" | "conflict"> {
    const folder = this.scratch();
    try {
      const files = sides.map((content, at) => {
        const path = join(folder, String(at));
        Deno.writeFileSync(path, content, { mode: 0o600 });
        return path;
      });
      const { code, bytes } = await this.git(["merge-file", "-p", ...files], { allow: UNMERGED });
      return code === 0 ? bytes : code === 255 ? "binary" : "conflict";
    } finally {
      Deno.removeSync(folder, { recursive: true });
    }
  }

  /** Stores `content`, and gives its entry. */
  async write(mode: string, content: Uint8Array): Promise<string> {
    const id = await this.git(["hash-object", "-w", "--stdin"], { stdin: content });
    return `${mode} ${outputText(id)}`;
  }
}
