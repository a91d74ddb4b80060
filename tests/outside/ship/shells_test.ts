import { assertEquals, assertStringIncludes } from "@std/assert";
import { Turn } from "../../control/hook/turn.ts";
import { BIN, Home } from "../../support/home.ts";
import { waitFor } from "../../support/wait.ts";
import { run, succeed } from "./run.ts";

/** Where the help says to save them, and a shell that finds them there. */
const SETUPS = {
  bash: { shell: "bash", file: "saved", rc: [".bashrc", "source ~/saved"] },
  "zsh, from fpath,": {
    shell: "zsh",
    file: ".zfunc/_agent-watcher",
    rc: [".zshrc", "fpath+=~/.zfunc; autoload -U compinit; compinit -u"],
  },
  "zsh, sourced,": {
    shell: "zsh",
    file: "saved",
    rc: [".zshrc", "autoload -U compinit; compinit -u; source ~/saved"],
  },
  fish: {
    shell: "fish",
    file: ".config/fish/completions/agent-watcher.fish",
    // This folder keeps fish from reading every manual page on its first start.
    rc: [".local/share/fish/generated_completions/.keep", ""],
  },
};

const COMPLETED = {
  "doc": "doctor",
  "help doc": "help doctor",
  "service unin": "service uninstall",
  "service status --dry": "service status --dry-run",
  "--config a.yaml service unin": "--config a.yaml service uninstall",
  "connect claude gem": "connect claude gemini",
  "send bob --type NEE": "send bob --type NEEDS-RESPONSE",
  "send bob --type=NEE": "send bob --type=NEEDS-RESPONSE",
  "check --config uniq": "check --config unique.yaml",
};

for (const [name, { shell, file, rc }] of Object.entries(SETUPS)) {
  Deno.test(`Tab in ${name} completes commands, arguments, options and files`, async () => {
    await using home = new Home();
    home.write(file, await succeed(home, [BIN, "completions", shell]));
    home.write(...rc);
    home.write("unique.yaml", "");
    Deno.chmodSync(home.write("bin/agent-watcher", `#!/bin/sh\necho "$*" >>~/ran\n`), 0o755);
    home.env.PATH += `:${home.path("bin")}`;
    const tmux = ["tmux", "-S", home.path("tmux")];
    await succeed(home, [...tmux, "new-session", "-d", "-x", "200", shell, "-i"]);
    try {
      for (const [typed, whole] of Object.entries(COMPLETED)) {
        await succeed(home, [...tmux, "send-keys", `agent-watcher ${typed}`, "Tab", "Enter"]);
        await waitFor(
          () => `"${whole}" in:\n${home.has("ran") && home.read("ran")}`,
          () => home.read("ran").endsWith(`${whole}\n`),
          20_000,
        );
      }
    } finally {
      await run(home, [...tmux, "kill-server"]);
    }
  });
}

for (const shell of ["bash", "zsh", "fish"]) {
  Deno.test(`a client that runs its hooks with ${shell} takes the shortcut, and gets pings`, async () => {
    await using turn = await Turn.begin();
    turn.clientShell = shell;
    await turn.hasPass();
    assertEquals(await turn.use(), [true, true]);
    turn.ping("stop the deploy", { priority: "urgent" });
    assertStringIncludes((await turn.event("PostToolUse", turn.call())).stdout, "stop the deploy");
  });
}
