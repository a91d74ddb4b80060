import { makeFolder, writeFileAtomic } from "../../../support/atomic_file.ts";
import { unlessMissing } from "../../../support/errors.ts";
import { lockFile } from "../../../support/store/lock.ts";
import { join } from "../../../support/paths.ts";
import { type Git, gitIn, outputFields, outputText, readBlobs } from "../git.ts";
import { blobOf, type Change, type Entry, parseRawDiff } from "./entry.ts";

/** No setting of the user's may filter, monitor or hook into what is stored. */
const ISOLATED = { GIT_CONFIG_GLOBAL: "/dev/null", GIT_CONFIG_NOSYSTEM: "1" };

const CONFIG = `
[core]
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

/** The private git folder that holds one work tree's files. It borrows nothing from the user's. */
export class Shadow {
  /** For objects and refs. It works when the work tree is gone. */
  readonly git: Git;

  constructor(readonly folder: string, readonly root: string, readonly signal?: AbortSignal) {
    this.git = gitIn(folder, { signal, env: { ...ISOLATED, GIT_DIR: folder } });
  }

  /** Only its holder takes snapshots, rewinds or removes objects. */
  async lock(timeoutMs?: number): Promise<Disposable> {
    const path = `${this.folder}.lock`;
    const file = Deno.openSync(path, { create: true, write: true, mode: 0o600 });
    try {
      await lockFile(file, path, timeoutMs);
      return file;
    } catch (error) {
      file.close();
      throw error;
    }
  }

  exists(): boolean {
    return unlessMissing(() => Deno.statSync(join(this.folder, "info/attributes"))) !== undefined;
  }

  async create(): Promise<void> {
    this.remove();
    makeFolder(this.folder, 0o700);
    await this.git(["init", "-q", "--bare", "--template=", "--shared=0600"]);
    Deno.writeTextFileSync(join(this.folder, "config"), CONFIG, { append: true });
    for (const name of ["config", "HEAD"]) Deno.chmodSync(join(this.folder, name), 0o600);
    makeFolder(join(this.folder, "info"), 0o700);
    writeFileAtomic(join(this.folder, "info/attributes"), ATTRIBUTES, { mode: 0o600 });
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

  /** Stores `content`, and gives its entry. */
  async write(mode: string, content: Uint8Array): Promise<string> {
    const id = await this.git(["hash-object", "-w", "--stdin"], { stdin: content });
    return `${mode} ${outputText(id)}`;
  }
}
