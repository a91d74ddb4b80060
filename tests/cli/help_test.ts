import { assert, assertEquals, assertMatch, assertStringIncludes } from "@std/assert";
import { COMMAND_SUMMARIES, loadCommand } from "../../src/cli/command_list.ts";
import { parseArgs } from "../../src/cli/command.ts";
import { splitWords } from "../../src/support/shell_words.ts";
import { Home, ROOT } from "../support/home.ts";
import { WarmHome } from "../support/warm_home.ts";

const NAMES = [...COMMAND_SUMMARIES.keys()];

/** Runs a program on a terminal of its own. */
const ON_TERMINAL = Deno.build.os === "darwin"
  ? ["script", "-q", "/dev/null"]
  : ["bash", "-c", `SHELL=$BASH exec script -qec "$(printf '%q ' "$0" "$@")" /dev/null`];

/** Runs a program with a stdout that nobody reads any more. */
const INTO_CLOSED_PIPE = ["sh", "-c", `mkfifo p$$; : <p$$ & exec >p$$; wait; exec "$0" "$@"`];

Deno.test("--version is the package's version", async () => {
  await using home = new Home();
  const { version } = JSON.parse(Deno.readTextFileSync(`${ROOT}/package.json`));
  const expected = { code: 0, stdout: `agent-watcher ${version}\n`, stderr: "" };
  assertEquals(await home.run(["--version"]), expected);
});

Deno.test("the program's help lists every command", async () => {
  await using home = new WarmHome();
  const { stdout } = await home.run(["--help"]);
  for (const name of NAMES) assertMatch(stdout, new RegExp(`^  ${name} `, "m"));
  assertEquals((await home.run(["help"])).stdout, stdout);
});

Deno.test("every command has help with examples, even under a broken config", async () => {
  await using home = new WarmHome();
  home.configure("not typescript");
  for (const name of NAMES) {
    const { code, stdout, stderr } = await home.run([name, "--help"]);
    assertEquals([name, code, stderr], [name, 0, ""]);
    assertMatch(stdout, new RegExp(`Examples\n.*agent-watcher ${name}\\b.*--config FILE`, "s"));
    const options = stdout.slice(stdout.indexOf("\nOptions\n")).split("\n");
    assertEquals(options.filter((line) => line.length > 80), []);
  }
});

Deno.test("every example is a command line that its command takes", async () => {
  for (const name of NAMES) {
    const command = await loadCommand(name);
    for (const [example] of command.examples) {
      const words = splitWords(example);
      const end = words.findIndex((word) => /^[|<>&]/.test(word));
      const [typed = "run", ...rest] = end < 0 ? words : words.slice(0, end);
      assertEquals(typed, name);
      parseArgs(name, command, rest);
    }
  }
});

Deno.test("a mistyped command or option is met with the right one", async () => {
  await using home = new WarmHome();
  for (const [words, meant] of [[["docter"], "doctor"], [["inbox", "--folow"], "--follow"]]) {
    const { code, stdout, stderr } = await home.run(words);
    assertEquals([code, stdout], [2, ""]);
    assertStringIncludes(stderr, `Did you mean "${meant}"?`);
  }
});

Deno.test("colour is for a terminal, and never under NO_COLOR", async () => {
  await using home = new WarmHome();
  home.configure();
  await home.run(["send", "foreman", "hello"]);
  const hasColour = async (words, options) => {
    const { stdout, stderr } = await home.run(words, options);
    return /\[\d+m/.test(stdout + stderr);
  };
  for (const words of [["--help"], ["inbox"], ["doctor"], ["docter"]]) {
    assert(await hasColour(words, { under: ON_TERMINAL }));
    assert(!await hasColour(words, { under: ON_TERMINAL, env: { NO_COLOR: "1" } }));
    assert(!await hasColour(words, {}));
  }
});

Deno.test("a pipe that closes early is no error", async () => {
  await using home = new WarmHome();
  home.configure();
  const id = (await home.run(["send", "foreman", "hello"])).stdout.trim();
  const lines = ["--help", "check", "inbox", "inbox -f", `show ${id}`, "completions zsh"];
  for (const line of [...lines, "sessions --json", "costs --json", "service install --dry-run"]) {
    const { code, stderr } = await home.run(line.split(" "), { under: INTO_CLOSED_PIPE });
    assertEquals([line, code], [line, 0]);
    assert(!/pipe|error/i.test(stderr), stderr);
  }
});
