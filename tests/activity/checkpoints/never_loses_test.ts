// A person and two sessions move, copy, edit and delete files at random, some of them ignored or
// too large to store. Each line that the person writes is like no other, so the files themselves
// show whether a rewind lost one. For more rounds, set CHECKPOINT_RUNS and CHECKPOINT_SEED.
import { assert, assertEquals } from "@std/assert";
import * as fc from "fast-check";
import { rounds } from "../../support/rounds.ts";
import { Workshop } from "./workshop.ts";

const RUNS = Number(Deno.env.get("CHECKPOINT_RUNS") ?? rounds(6));
const SEED = Number(Deno.env.get("CHECKPOINT_SEED") ?? 21);
const FILES = ["a", "b", "dir/c", "dir/local", "x.env", "big", "new", "to/c", "../outside/o"];

const file = fc.constantFrom(...FILES);
const persons = fc.record({
  file,
  how: fc.constantFrom("append", "append", "prepend", "function", "private", "stash"),
});
const call = fc.record({
  who: fc.constantFrom("ann", "ann", "bob"),
  how: fc.constantFrom(
    ...("edit edit write append sed glob rm rmdir mv mv mvdir mvinto cp cpinto cat pipe link " +
      "chmod grow unignore script pop discard").split(" "),
  ),
  file,
  other: file,
  /** What the person does while the call waits for approval. */
  meanwhile: fc.option(persons, { freq: 2 }),
});
const step = fc.oneof(
  { weight: 8, arbitrary: fc.record({ call }) },
  { weight: 3, arbitrary: fc.record({ persons }) },
  { weight: 1, arbitrary: fc.record({ ends: fc.constantFrom("ann", "bob") }) },
  { weight: 1, arbitrary: fc.record({ rewind: fc.nat(20) }) },
);

class Game {
  #written = 0;
  readonly #sessions;
  readonly #inTurn = new Set<string>();
  changedFiles = 0;

  constructor(readonly shop: Workshop) {
    this.#sessions = { ann: shop.session("ann"), bob: shop.session("bob") };
  }

  /** The lines of the person's that are in a file or in the stash, also outside the work tree. */
  #personsLines() {
    const script = `grep -rhoa --exclude-dir=.git '<person [a-z0-9 /.]*>' . ../outside || true
      git stash list -p | grep -oa '^+<person [a-z0-9 /.]*>' | cut -c2- || true`;
    return new Set(this.shop.sh(script).split("\n").filter(Boolean));
  }

  byPerson({ file, how }) {
    const line = `<person ${++this.#written}>`;
    const scripts = {
      append: `echo '${line}' >> ${file}`,
      prepend: `echo >> ${file}; sed -i --follow-symlinks '1i ${line}' ${file}`,
      function: `printf '%s\\n}\\n' '${line}' >> ${file}`,
      private: `echo '${line}' >> ${file}; chmod 640 ${file}`,
      stash: `git checkout -q HEAD -- kept; echo '${line}' >> kept; git stash -q -- kept`,
    };
    this.shop.sh(`mkdir -p dir to; { ${scripts[how]}; } || true`);
  }

  async bySession({ who, how, file, other, meanwhile }) {
    const { shop } = this;
    const session = this.#sessions[who];
    if (!this.#inTurn.has(who)) await session.hook("UserPromptSubmit", { prompt: "work" });
    this.#inTurn.add(who);
    const line = `<${who} ${++this.#written}>`;
    const wait = () => {
      if (!meanwhile) return;
      for (const it of Object.values(this.#sessions)) it.now += 6_000;
      this.byPerson(meanwhile);
    };
    if (how === "write") return session.write(file, `${line}\n}\n`);
    if (how === "edit") {
      if (shop.read(file)?.includes("}\n")) await session.edit(file, "}\n", `${line}\n}\n`, wait);
      return;
    }
    const command = {
      append: `echo '${line}' >> ${file}`,
      sed: `sed -i 's/first/changed/' ${file}`,
      glob: `sed -i '1i ${line}' dir/* [ab]`,
      rm: `rm -f ${file}`,
      rmdir: "rm -rf to",
      mv: `mv ${file} ${other}`,
      mvdir: `git mv -k dir moved${this.#written}`,
      mvinto: "mkdir -p to; mv dir/* to",
      cp: `cp -p ${file} ${other}`,
      cpinto: `cp ${file} .`,
      cat: `cat ${file} >> ${other}; rm ${file}`,
      pipe: `sort ${file} > ../tmp && mv ../tmp ${other}`,
      link: `ln -s ${file} link${this.#written}`,
      chmod: "chmod -R u+x .",
      grow: `head -c 3000 /dev/zero >> ${file}`,
      unignore: "echo > .gitignore",
      script: `perl -e 'rename "${file}", "${other}"'`,
      pop: "git stash pop -q",
      discard: "git checkout -q -- a",
    }[how];
    await session.call("Bash", { command }, () => {
      wait();
      shop.sh(`{ ${command}; } || true`);
    });
  }

  async endTurn(who: string) {
    if (this.#inTurn.delete(who)) await this.#sessions[who].hook("Stop");
  }

  async rewind(at: number) {
    const { shop } = this;
    const all = shop.checkpoints().filter(({ rewound_to }) => !rewound_to);
    if (all.length === 0) return;
    const [lines, contents] = [this.#personsLines(), shop.contents()];
    const { done, undo } = await shop.rewind(all[at % all.length].id);
    assertEquals([...lines.difference(this.#personsLines())], [], "lost");
    for (const path of done.conflicts ?? []) assertEquals(shop.contents()[path], contents[path]);
    this.changedFiles += (done.restored?.length ?? 0) + (done.deleted?.length ?? 0);
    if (!undo || at % 2 === 1) return;
    await shop.rewind(undo);
    assertEquals(shop.contents(), contents, "undone");
  }
}

Deno.test("a rewind never loses a byte that the person wrote", async () => {
  let changedFiles = 0;
  const start = (name: string) => `first\n<person ${name}>\n}\n`;
  await fc.assert(
    fc.asyncProperty(fc.array(step, { minLength: 8, maxLength: 14 }), async (steps) => {
      const tracked = Object.fromEntries(["a", "b", "dir/c", "kept"].map((it) => [it, start(it)]));
      await using shop = new Workshop({ ...tracked, ".gitignore": "*.env\n/dir/local\n" }, {
        maxFileBytes: 2_000,
      });
      for (const path of ["dir/local", "x.env", "../outside/o"]) shop.write(path, start(path));
      shop.write("big", start("big") + "filler\n".repeat(400));
      const game = new Game(shop);
      for (const { call, persons, ends, rewind } of steps) {
        if (call) await game.bySession(call);
        else if (persons) game.byPerson(persons);
        else if (ends) await game.endTurn(ends);
        else await game.rewind(rewind);
      }
      await game.rewind(0);
      changedFiles += game.changedFiles;
    }),
    { seed: SEED, numRuns: RUNS, endOnFailure: true },
  );
  assert(changedFiles >= RUNS / 2, "the rewinds did too little to prove anything");
});
