import { UserError } from "../../support/errors.ts";
import { joinWords, splitWords } from "../../support/shell_words.ts";
import { fieldsOf, stringOf } from "../../support/json_values.ts";
import type { Key } from "../settings/document.ts";
import type { Extra, ExtraFile } from "./extra.ts";
import { peek, settingsUnder } from "./files.ts";

/** The user's own command in a status line. Undefined where it is all ours. */
function ownCommand(command: string | undefined): string | undefined {
  const words = splitWords(command ?? "");
  if (words[1] !== "status" || words[2] !== "--line") return command;
  return words.at(-2) === "--after" ? words.at(-1) : undefined;
}

/** Shows our line after the user's own: the one in `file`, or else the first that it would hide. */
export function statusLine(file: ExtraFile, key: Key, hidden: ExtraFile[] = []): Extra {
  return {
    file,
    ownPart: (document, key) =>
      key.at(-1) === "command" ? ownCommand(stringOf(document.get(key))) : undefined,
    settings(document, { program, inboxFlags, configFlags }) {
      const line = fieldsOf(document.get(key) ?? hidden.map((it) => peek(it, key)).find(Boolean));
      if ((line.type ?? "command") !== "command") {
        throw new UserError(
          "its status line is not a command, so ours cannot be added to it",
          `Remove ${key.join(".")} from its settings, or leave out --status-line.`,
        );
      }
      const own = ownCommand(stringOf(line.command));
      const words = [program, "status", "--line", ...inboxFlags, ...configFlags];
      const command = joinWords(own ? [...words, "--after", own] : words);
      return settingsUnder(key, { type: "command", command });
    },
  };
}
