import { unlessMissing } from "../../../support/errors.ts";
import { join } from "../../../support/paths.ts";
import { type Git, inputFields, outputFields, outputText } from "../git.ts";
import type { Shadow } from "../store/shadow.ts";
import { isLinked, workTreeAt } from "../../../support/git.ts";
import type { IgnoreRules } from "./ignore_rules.ts";
import { TooLarge } from "./sort_files.ts";

const MAX_NEW_FILES = 500_000;

/** A batch that is in is kept, so that a first snapshot which runs out of time can be continued. */
const BATCH_FILES = 5_000;

/** From this many files on, one pack is far quicker to write than an object for each. */
const PACK_FROM = 200;

export const EMPTY_BLOB = "e69de29bb2d1d6434b8b29ae775ad8c2e48c5391";

/**
 * Our index of one work tree, for the holder of its lock. Git works on a link to it, under a new
 * name: so the lock file that a killed git leaves, or still holds, is in nobody's way.
 */
export class PrivateIndex implements Disposable {
  readonly #path: string;
  readonly #git: Git;
  isChanged = false;

  constructor(private readonly shadow: Shadow) {
    this.#path = join(shadow.scratch(), "index");
    this.#git = shadow.onWorkTree(this.#path);
    unlessMissing(() => Deno.linkSync(shadow.indexPath, this.#path));
  }

  async #list(args: string[], only: readonly string[] = []): Promise<string[]> {
    return outputFields(await this.#git(["--literal-pathspecs", ...args, "-z", "--", ...only]));
  }

  /** The stored files that have been touched or removed. */
  touched(only?: readonly string[]): Promise<string[]> {
    return this.#list(["diff-files", "--name-only"], only);
  }

  stored(only?: readonly string[]): Promise<string[]> {
    return this.#list(["ls-files", "--cached"], only);
  }

  /** The inodes that these stored files had. Git keeps their low 32 bits. */
  async inodes(paths: ReadonlySet<string>): Promise<Set<number>> {
    const listing = outputText(await this.#git(["ls-files", "--cached", "--debug", "-z"]));
    const entries = listing.matchAll(/([^\0]*)\0[^]*?ino: (\d+)\n[^]*?flags: \w+\n?/g);
    return new Set(entries.filter(([, path]) => paths.has(path)).map(([, , ino]) => Number(ino)));
  }

  storedYetIgnored(rules: IgnoreRules): Promise<string[]> {
    return this.#list(["ls-files", "--cached", "--ignored", ...rules.flags]);
  }

  /** New files, with those in submodules and nested repositories. */
  async unstored(rules: IgnoreRules, only?: readonly string[]): Promise<string[]> {
    const entered = new Set<string>();
    const markers: string[] = [];
    while (true) {
      const listed = await this.#list(["ls-files", "--others", ...rules.flags], only);
      if (listed.length > MAX_NEW_FILES) {
        throw new TooLarge(`it has over ${MAX_NEW_FILES} new files`);
      }
      const nested = listed.filter((path) => {
        if (!path.endsWith("/") || entered.has(path) || rules.isPrivate(path)) return false;
        const tree = workTreeAt(join(this.shadow.root, path));
        return tree && !isLinked(tree);
      });
      if (nested.length === 0) {
        await this.remove(markers);
        return listed.filter((path) => !path.endsWith("/"));
      }
      // Git walks into another repository only where the index has an entry beneath it.
      const added = nested.map((folder) => folder + crypto.randomUUID());
      const lines = added.map((path) => `100644 ${EMPTY_BLOB}\t${path}`);
      await this.#update(["--add", "--replace", "-z", "--index-info"], lines);
      for (const path of added) markers.push(path);
      for (const folder of nested) entered.add(folder);
    }
  }

  async #update(flags: string[], lines: readonly string[], config: string[] = []): Promise<void> {
    if (lines.length === 0) return;
    this.isChanged = true;
    await this.#git([...config, "update-index", ...flags], { stdin: inputFields(lines) });
  }

  remove(paths: readonly string[]): Promise<void> {
    return this.#update(["--force-remove", "-z", "--stdin"], paths);
  }

  /** Stores these files as they are now, and drops those that are gone. */
  async refresh(paths: readonly string[]): Promise<void> {
    const config = paths.length >= PACK_FROM && await this.#packsInBulk()
      ? ["-c", "core.bigFileThreshold=1"]
      : [];
    for (let from = 0; from < paths.length; from += BATCH_FILES) {
      const batch = paths.slice(from, from + BATCH_FILES);
      await this.#update(["--add", "--remove", "--replace", "-z", "--stdin"], batch, config);
    }
  }

  /** Before 2.37, git would write a pack for each file. */
  async #packsInBulk(): Promise<boolean> {
    const [major, minor] = outputText(await this.#git(["version"])).match(/\d+/g)!.map(Number);
    return major > 2 || minor >= 37;
  }

  async writeTree(): Promise<string> {
    return outputText(await this.#git(["write-tree"]));
  }

  [Symbol.dispose](): void {
    if (this.isChanged) unlessMissing(() => Deno.renameSync(this.#path, this.shadow.indexPath));
  }
}
