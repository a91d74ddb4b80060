import { assert, assertEquals } from "@std/assert";
import * as fc from "fast-check";
import { parseHistory } from "../../../../src/activity/intake/own_work/read_history.ts";
import { followShells } from "../../../../src/activity/intake/own_work/shell_history.ts";
import { shellStatuses } from "../../../../src/activity/intake/status.ts";
import { listSessions, liveSessions } from "../../../../src/activity/reports/sessions.ts";
import { ENCODINGS } from "../../../support/encodings.ts";
import { Fixture, START } from "../../journal/fixture.ts";

const SECONDS = START / 1000;
const WRITERS = {
  bash: (command, at) => `#${at}\n${command}\n`,
  zsh: (command, at) => `: ${at}:0;${command.replaceAll("\n", "\\\n")}\n`,
  fish: (command, at) =>
    `- cmd: ${command.replaceAll("\\", "\\\\").replaceAll("\n", "\\n")}\n  when: ${at}\n` +
    "  paths:\n    - a\n",
};
const encode = (text: string) => new TextEncoder().encode(text);

class History extends Fixture {
  commands(shell = "bash") {
    followShells(this.db, this.settings.activity, { [shell]: [this.path("history")] });
    return this.rows("SELECT text FROM events ORDER BY id").flat();
  }
}

Deno.test("each shell's entries are read back as they were typed", () => {
  const unit = fc.constantFrom(..."ab :;#-\\\n'", "cmd", "when");
  const command = fc.string({ unit }).map((text) => `x${text}y`);
  for (const [shell, write] of Object.entries(WRITERS)) {
    fc.assert(
      fc.property(fc.array(command), fc.uint8Array(), (commands, junk) => {
        const entries = parseHistory(
          shell,
          encode(commands.map((it) => write(it, SECONDS)).join("")),
        );
        assertEquals(entries.map((it) => [it.command, it.at]), commands.map((it) => [it, START]));
        parseHistory(shell, junk);
      }),
      { seed: 15, numRuns: 100 },
    );
  }
});

Deno.test("dated commands count once through appends and rewrites", () => {
  for (const [shell, write] of Object.entries(WRITERS)) {
    using history = new History();
    const [a, b, c, again] = ["a", "b", "c", "a"].map((it, index) => write(it, SECONDS + index));
    history.write("history", a + b + c.slice(0, c.indexOf("\n") + (shell === "zsh" ? 0 : 1)));
    assertEquals(history.commands(shell), ["a", "b"]);
    history.write("history", a + b + c);
    assertEquals(history.commands(shell), ["a", "b", "c"]);
    history.write("history", b + c + again);
    assertEquals(history.commands(shell), ["a", "b", "c", "a"]);
    assertEquals(history.events("at, outcome")[0], [START, null]);
  }
});

Deno.test("of undated commands, only those since the first look are stored", () => {
  using history = new History();
  history.write("history", "old1\nold2\nold3\nls\n");
  assertEquals(history.commands(), []);
  const [{ problem }] = shellStatuses(history.db, { bash: [history.path("history")] });
  assert(problem!.fix.includes("HISTTIMEFORMAT"));
  history.append("history", "ls\nls\n");
  assertEquals(history.commands(), ["ls", "ls"]);
  history.write("history", "").commands();
  history.write("history", "old3\nls\nls\nls\nmake\nls\n");
  assertEquals(history.commands(), ["ls", "ls", "make", "ls"]);
  history.write("history", "another\nmachine's\nfile\n");
  assertEquals(history.commands().length, 4);
});

Deno.test("a history that an editor has saved reads as a clean one", () => {
  for (const [name, save] of Object.entries(ENCODINGS)) {
    using history = new History();
    history.write("history", save(WRITERS.bash("echo café", SECONDS) + WRITERS.bash("b", SECONDS)));
    assertEquals(history.commands(), ["echo café", "b"], name);
  }
});

Deno.test("zsh's history is read with or without its marks in UTF-8", () => {
  const read = (bytes) => parseHistory("zsh", new Uint8Array(bytes))[0].command;
  assertEquals(read([0xd1, 0x83, 0xa3, 10]), "у");
  assertEquals(read(encode("у нас\n")), "у нас");
});

Deno.test("secrets, excluded folders and commands that begin with a space stay out", () => {
  using history = new History({ exclude: ["/code/private"] });
  const typed = [
    " hidden",
    "cd /code/private/x;ls",
    "export API_TOKEN=hunter2hunter2",
    "echo hunter2 >> .env",
  ];
  history.write("history", typed.map((it) => WRITERS.zsh(it, SECONDS)).join(""));
  const stored = history.commands("zsh");
  assertEquals(stored.length, 2);
  assert(!/hunter2|hidden|private/.test(stored.join()), stored.join());
});

Deno.test("a day of commands is no agent's session", () => {
  using history = new History({ capture: "metadata" });
  history.write("history", WRITERS.bash("make", Math.floor(Date.now() / 1000)));
  assertEquals(history.commands(), [null]);
  assertEquals(listSessions(history.db), []);
  assertEquals(liveSessions(history.db, { agent: "shell" }), []);
  assertEquals(listSessions(history.db, { agent: "shell" }).length, 1);
});

Deno.test("CR line ends, and a last line with no newline, count once the file is still", () => {
  for (const [shell, write] of Object.entries(WRITERS)) {
    for (const newline of ["\n", "\r"]) {
      using history = new History();
      const text = (write("a", SECONDS) + write("b", SECONDS + 1)).replace(
        / {2}paths.*\n.*\n/g,
        "",
      );
      history.write("history", text.trimEnd().replaceAll("\n", newline));
      assert(!history.commands(shell).includes("b"));
      Deno.utimeSync(history.path("history"), SECONDS, SECONDS);
      assertEquals(history.commands(shell), ["a", "b"]);
      history.append("history", write("c", SECONDS + 2));
      assertEquals(history.commands(shell), ["a", "b", "c"]);
    }
  }
});
