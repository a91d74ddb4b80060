import { assertEquals } from "@std/assert";
import * as fc from "fast-check";
import { pathOf, readCommands } from "../../src/support/shell/read_commands.ts";
import { joinWords } from "../../src/support/shell_words.ts";

const last = (line) => readCommands(line, "/r").at(-1);
const texts = ({ words }) => words.map(({ text }) => text);

Deno.test("a cd lasts as long as the shell that ran it", () => {
  const folders = {
    "cd web && x": "/r/web",
    "{ cd web; }; x": "/r/web",
    "eval cd web; x": "/r/web",
    "(cd ../web && x)": "/web",
    "(cd ../web && ls) && x": "/r",
    "cd web | cat; x": "/r",
    "cd web & x": "/r",
    "y=$(cd web; pwd); x": "/r",
    "sh -c 'cd web'; x": "/r",
    "cd a; sh -c 'cd b; x'": "/r/a/b",
    "env -C web x": "/r/web",
    "pnpm -C web exec x": "/r/web",
    "cd a; cd /b; cd -; x": "/r/a",
    "pushd a; pushd b; popd; x": "/r/a",
    "for d in a b; do (cd $d); done; x": "/r",
    "cd $DIR; cd /b; x": "/b",
    "cd $DIR; x": undefined,
    "cd web*; x": undefined,
    "if a; then cd web; fi; x": undefined,
    "pnpm --filter db exec x": undefined,
    "find . -execdir x \\;": undefined,
  };
  for (const [line, folder] of Object.entries(folders)) {
    const command = last(line);
    assertEquals([texts(command), command.isFolderKnown ? command.folder : undefined], [
      ["x"],
      folder,
    ], line);
  }
});

Deno.test("a word tells whether the shell will make other text of it", () => {
  const command = last(`rm a '$b' "*" *.ts $c "$(d)" {e,f} ~x`);
  const words = command.words.slice(1);
  assertEquals(words.map((word) => pathOf(word, command)), [
    ...["/r/a", "/r/$b", "/r/*", "/r/*.ts"],
    ...[undefined, undefined, undefined, undefined],
  ]);
  assertEquals(words.filter(({ isGlob }) => isGlob).map(({ text }) => text), ["*.ts"]);
  for (const line of ["ls | xargs rm", "ls | xargs -I% rm %.o", "find -exec rm {} +"]) {
    assertEquals(last(line).words.map(({ isComputed }) => isComputed), [false, true], line);
  }
});

Deno.test("a wrapper comes before what it runs, and holds the redirects", () => {
  const commands = readCommands("A=1 sudo npx tsc@5 -b <in >out 2>&1 <<EOF\ntext\nEOF", "/r");
  assertEquals(commands.map((it) => [texts(it).join(" "), it.isWrapper, it.input]), [
    ["sudo npx tsc@5 -b", true, "text\n"],
    ["npx tsc@5 -b", true, "text\n"],
    ["tsc -b", false, "text\n"],
  ]);
  assertEquals(commands.flatMap((it) => it.redirects).map((it) => [it.file.text, it.writes]), [
    ["in", false],
    ["out", true],
  ]);
  assertEquals(last("{ cd a; ls; } > out").folder, "/r");
  assertEquals(texts(last("yarn test")), ["yarn", "test"]);
  assertEquals(readCommands("eval ".repeat(100) + "ls", "/r"), undefined);
});

Deno.test("any words come back as they were quoted", () => {
  fc.assert(
    fc.property(fc.array(fc.string()), (args) => {
      const words = ["program", ...args];
      assertEquals(texts(last(joinWords(["sh", "-c", joinWords(words)]))), words);
    }),
    { seed: 1, numRuns: 300 },
  );
});
