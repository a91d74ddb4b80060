import { print } from "../../support/stdio.ts";
import { checkChoice, type Command } from "../command.ts";
import {
  bashCompletions,
  type CommandOutline,
  fishCompletions,
  outlineCommands,
  zshCompletions,
} from "../completions.ts";

const SHELLS: Record<string, (commands: CommandOutline[]) => string> = {
  bash: bashCompletions,
  zsh: zshCompletions,
  fish: fishCompletions,
};

export default {
  arguments: "bash|zsh|fish",
  argumentChoices: Object.keys(SHELLS),
  examples: [
    [
      "completions bash > ~/.local/share/bash-completion/completions/agent-watcher",
      "Or save it anywhere, and source it in ~/.bashrc",
    ],
    ["completions zsh > ~/.zfunc/_agent-watcher", "With fpath+=~/.zfunc before compinit"],
    ["completions fish > ~/.config/fish/completions/agent-watcher.fish", "fish finds it there"],
  ],
  async run(args): Promise<void> {
    const shell = checkChoice("completions", Object.keys(SHELLS), args.positionals[0]);
    print(SHELLS[shell](await outlineCommands()));
  },
} satisfies Command;
