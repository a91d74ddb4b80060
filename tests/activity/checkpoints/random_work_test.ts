// Two sessions and a person work at random. Each line that is written says who wrote it, and is
// like no other, so the files themselves show whether a rewind took what was not its to take.
import { assert, assertEquals } from "@std/assert";
import * as fc from "fast-check";
import { rounds } from "../../support/rounds.ts";
import { Workshop } from "./workshop.ts";

const FILES = ["a", "b", "dir/c", "new"];
const RUNS = Number(Deno.env.get("CHECKPOINT_RUNS") ?? rounds(8));
const SEED = Number(Deno.env.get("CHECKPOINT_SEED") ?? 14);

const change = fc.record({
  file: fc.constantFrom(...FILES, "a", "a"),
  how: fc.constantFrom("insert", "insert", "replace", "replace", "cut", "append", "remove"),
  place: fc.nat(20),
});
const who = fc.constantFrom("ann", "bob");
const step = fc.oneof(
  { weight: 6, arbitrary: fc.record({ who, change, meanwhile: fc.option(change, { freq: 2 }) }) },
  { weight: 2, arbitrary: fc.record({ change }) },
  { weight: 2, arbitrary: fc.record({ who, ends: fc.constant(true) }) },
  { weight: 2, arbitrary: fc.record({ rewind: fc.nat(20), undo: fc.boolean() }) },
);

class Game {
  #written = 0;
  readonly sessions;
  readonly inTurn = new Set<string>();
  /** The lines that each session ever removed: only those may come back with its rewind. */
  readonly removed = { ann: new Set(), bob: new Set() };
  /** Of those, the ones that did. Going forward to a later checkpoint removes them again. */
  readonly returned = { ann: new Set(), bob: new Set() };
  changedFiles = 0;

  constructor(readonly shop: Workshop) {
    this.sessions = { ann: shop.session("ann"), bob: shop.session("bob", "codex") };
  }

  lines(file: string) {
    return this.shop.read(file)?.match(/.*\n/g) ?? [];
  }

  allLines() {
    return new Set(FILES.flatMap((file) => this.lines(file)));
  }

  /** A change as an edit's two texts, or else as a command. */
  plan(author: string, { file, how, place }) {
    const line = `<${author} ${++this.#written}>\n`;
    const lines = this.lines(file);
    const old = lines[place % lines.length];
    if (how === "remove") return { command: `rm -f ${file}`, removes: lines };
    if (how === "append" || !old) {
      return { command: `mkdir -p dir; echo '${line.trim()}' >> ${file}`, removes: [] };
    }
    const now = { insert: old + line, replace: line, cut: "" }[how];
    return { old, now, removes: how === "insert" ? [] : [old] };
  }

  byPerson(change) {
    const { command, old, now } = this.plan("person", change);
    if (command) this.shop.sh(command);
    else this.shop.replace(change.file, old, now);
  }

  async bySession(who: string, change, meanwhile) {
    const session = this.sessions[who];
    if (!this.inTurn.has(who)) await session.hook("UserPromptSubmit", { prompt: "work" });
    this.inTurn.add(who);
    const { command, old, now, removes } = this.plan(who, change);
    for (const line of removes) this.removed[who].add(line);
    // An edit tells which lines are its own, and a command only which files.
    const isToldApart = meanwhile?.file !== change.file || !command && meanwhile.how === "append";
    const person = () => meanwhile && isToldApart && this.byPerson(meanwhile);
    await (command ? session.shell(command, person) : session.edit(change.file, old, now, person));
  }

  async rewind(at: number, andUndo: boolean) {
    const { shop } = this;
    const all = shop.checkpoints().filter(({ rewound_to }) => !rewound_to);
    if (all.length === 0) return;
    const { id, session } = all[at % all.length];
    const [contents, before] = [shop.contents(), this.allLines()];
    const { done, undo } = await shop.rewind(id);
    const after = this.allLines();
    const [gone, come] = [before.difference(after), after.difference(before)];
    const foreign = (lines) => [...lines].filter((line) => !line.startsWith(`<${session} `));
    assertEquals(foreign(gone.difference(this.returned[session])), [], "lost");
    assertEquals(foreign(come.difference(this.removed[session])), [], "made up");
    for (const line of come) this.returned[session].add(line);
    for (const path of done.conflicts ?? []) assertEquals(shop.contents()[path], contents[path]);
    this.changedFiles += (done.restored?.length ?? 0) + (done.deleted?.length ?? 0);
    if (!undo || !andUndo) return;
    await shop.rewind(undo);
    assertEquals(shop.contents(), contents, "undone");
  }
}

Deno.test("random edits, turns and rewinds never lose a byte that was not the session's", async () => {
  let changedFiles = 0;
  const start = (name: string) =>
    Array.from({ length: 8 }, (_, at) => `<first ${name} ${at}>\n`).join("");
  await fc.assert(
    fc.asyncProperty(fc.array(step, { minLength: 10, maxLength: 16 }), async (steps) => {
      await using shop = new Workshop(
        Object.fromEntries(FILES.slice(0, 3).map((it) => [it, start(it)])),
      );
      const game = new Game(shop);
      for (const { who, change, meanwhile, ends, rewind, undo } of steps) {
        if (rewind !== undefined) await game.rewind(rewind, undo);
        else if (!who) game.byPerson(change);
        else if (!ends) await game.bySession(who, change, meanwhile);
        else if (game.inTurn.delete(who)) await game.sessions[who].hook("Stop");
      }
      await game.rewind(0, true);
      changedFiles += game.changedFiles;
    }),
    { seed: SEED, numRuns: RUNS, endOnFailure: true },
  );
  assert(changedFiles >= RUNS, "the rewinds did too little to prove anything");
});
