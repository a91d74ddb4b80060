// Pairs a file's lines with lines that sessions wrote. Each written line is used once, by the line
// that it fits best: so a person's `}` is not taken for the one that an agent wrote nearby.

import { EDGE, type Line } from "./lines.ts";
import type { Author, Writing } from "./writings.ts";

export interface FileVersion {
  /** Its path, and those that it had before. */
  names: ReadonlySet<string>;
  lines: readonly Line[];
  /** A turn that began after this time cannot have written the line at this index. */
  writtenBy(index: number): number;
}

interface Written extends Omit<Line, "weight"> {
  path: string;
  author: Author;
}

/** A line this long is seldom written twice by chance. */
const TELLING = 12;
const UNMISTAKABLE = 24;

type Sides = readonly ("above" | "below")[];

interface Fit {
  sides: Sides;
  accepts(line: Line, isOnlyOne: boolean): boolean;
}

const beside = (side: "above" | "below", weight: number, edgeWeight: number): Fit => ({
  sides: [side],
  accepts: (line) => line.weight >= (line[side] === EDGE ? edgeWeight : weight),
});

const BOTH_SIDES: Fit = { sides: ["above", "below"], accepts: () => true };

/** From the best fit to the least that will do. */
const IN_ITS_FILE: readonly Fit[] = [
  BOTH_SIDES,
  beside("above", 0, 1),
  beside("below", 0, 1),
  { sides: [], accepts: ({ weight }, isOnlyOne) => weight >= (isOnlyOne ? 1 : TELLING) },
];
const MOVED: readonly Fit[] = [
  {
    ...BOTH_SIDES,
    accepts: ({ weight, above, below }) => weight >= TELLING || above !== EDGE || below !== EDGE,
  },
  beside("above", TELLING, UNMISTAKABLE),
  beside("below", TELLING, UNMISTAKABLE),
  { sides: [], accepts: ({ weight }) => weight >= UNMISTAKABLE },
];

function keyOf(line: Omit<Line, "weight">, sides: Sides): string {
  return line.hash + sides.map((side) => line[side]).join("");
}

export class Matcher {
  readonly #byPath: Map<string, Written[]>;
  readonly #byHash: Map<string, Written[]>;
  readonly #removers = new Map<string, Author[]>();

  constructor(writings: readonly Writing[]) {
    const oldestFirst = writings.toSorted((a, b) => a.author.at - b.author.at);
    const written = oldestFirst.flatMap(({ path, author, added }) =>
      added.map((text): Written => {
        const [hash, above, below] = text.split(" ");
        return { hash, above, below, path, author };
      })
    );
    this.#byPath = Map.groupBy(written, ({ path }) => path);
    this.#byHash = Map.groupBy(written, ({ hash }) => hash);
    for (const { path, author, removed } of oldestFirst) {
      for (const hash of removed) this.#removers.getOrInsert(hash + path, []).push(author);
    }
  }

  /** Other files that these lines may have been moved from, the likeliest first. */
  originsOf(names: ReadonlySet<string>, lines: readonly Line[]): string[] {
    const hashes = new Set(lines.filter(({ weight }) => weight > 0).map(({ hash }) => hash));
    const alike = [...hashes].flatMap((hash) => this.#byHash.get(hash) ?? []);
    return [...Map.groupBy(alike, ({ path }) => path)].filter(([path]) => !names.has(path))
      .sort(([, a], [, b]) => b.length - a.length).map(([path]) => path);
  }

  /** The author of each line. `origins` holds what is left in the files that lines may have left. */
  authorsOf(
    file: FileVersion,
    origins: ReadonlyMap<string, readonly Line[]>,
  ): (Author | undefined)[] {
    const { names, lines } = file;
    const authors = new Array<Author | undefined>(lines.length).fill(undefined);
    const copies = Map.groupBy(lines, ({ hash }) => hash);
    const used = new Set<Written>();
    const pair = (written: Written[], fits: readonly Fit[]): void => {
      const present = written.filter(({ hash }) => copies.has(hash))
        .sort((a, b) => a.author.at - b.author.at);
      for (const { sides, accepts } of fits) {
        const unused = Map.groupBy(present.filter((it) => !used.has(it)), (it) => keyOf(it, sides));
        for (const [at, line] of lines.entries()) {
          if (authors[at] || !accepts(line, copies.get(line.hash)!.length === 1)) continue;
          const candidates = unused.get(keyOf(line, sides)) ?? [];
          const latest = candidates.findLastIndex(({ author }) => author.at <= file.writtenBy(at));
          if (latest < 0) continue;
          const [match] = candidates.splice(latest, 1);
          used.add(match);
          authors[at] = match.author;
        }
      }
    };
    pair([...names].flatMap((name) => this.#byPath.get(name) ?? []), IN_ITS_FILE);
    // A line that is still where the session wrote it was not moved, and a copy of it may be anyone's.
    const gone = [...origins].filter(([path]) => !names.has(path)).flatMap(([path, left]) => {
      const { sides } = BOTH_SIDES;
      const stayed = new Set(left.map((it) => it.weight > 0 ? it.hash : keyOf(it, sides)));
      return (this.#byPath.get(path) ?? [])
        .filter((it) => !stayed.has(it.hash) && !stayed.has(keyOf(it, sides)));
    });
    pair(gone, MOVED);
    return authors;
  }

  /** Who removed this line from the file before that time. */
  removerOf(names: ReadonlySet<string>, { hash }: Line, before: number): Author | undefined {
    const removers = [...names].flatMap((name) => this.#removers.get(hash + name) ?? []);
    return removers.findLast(({ at }) => at <= before);
  }
}
