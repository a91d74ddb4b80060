import { assert, assertEquals, assertStringIncludes } from "@std/assert";
import { type Home } from "../support/home.ts";
import { WarmHome } from "../support/warm_home.ts";

/** What bash offers for the last of these words. tests/outside/ship presses Tab in all three shells. */
async function offered(home: Home, ...words: string[]) {
  const script = `source ./completions; COMP_WORDS=(agent-watcher "$@"); COMP_CWORD=$#
    _agent_watcher; printf '%s\\n' "\${COMPREPLY[@]}"`;
  const bash = home.spawn(["bash", "-c", script, "bash", ...words]);
  await bash.exited;
  assertEquals(bash.stderr, "");
  return bash.stdout.split("\n").filter(Boolean);
}

Deno.test("bash completes commands, arguments, options, their values and files", async () => {
  await using home = new WarmHome();
  home.write("completions", (await home.run(["completions", "bash"])).stdout);
  home.write("my config.yaml", "");
  assertEquals(await offered(home, "do"), ["doctor"]);
  assertEquals(await offered(home, "help", "do"), ["doctor"]);
  assertEquals(await offered(home, "service", ""), ["install", "uninstall", "status"]);
  assertEquals(await offered(home, "--config", "=", "inbox", "service", "u"), ["uninstall"]);
  assertEquals(await offered(home, "inbox", "--f"), ["--follow"]);
  assertEquals(await offered(home, "send", "--type", "N"), ["NEEDS-RESPONSE"]);
  assertEquals(await offered(home, "send", "--type", "=", "A"), ["ACK-REQUEST"]);
  assertEquals(await offered(home, "check", "--config", "my"), ["my config.yaml"]);
  assertEquals(await offered(home, "explain", "my"), ["my config.yaml"]);
  assertEquals(await offered(home, "explain", "--j"), ["--json"]);
  assertEquals(await offered(home, "rewind", "l"), ["last"]);
  assertEquals(await offered(home, "inbox", "--as", ""), []);
  assert((await offered(home, "connect", "")).includes("codex"));
});

Deno.test("another shell is refused, with those there are", async () => {
  await using home = new WarmHome();
  const { code, stdout, stderr } = await home.run(["completions", "tcsh"]);
  assertEquals([code, stdout], [2, ""]);
  assertStringIncludes(stderr, "bash, zsh, fish");
});
