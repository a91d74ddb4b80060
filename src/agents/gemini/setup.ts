import { join } from "../../support/paths.ts";
import { geminiFamilySetup } from "../settings/gemini_family.ts";
import { clientFolder, SERVER_NAME } from "../setup.ts";
import dialect from "./hooks.ts";
import { switchIn, switchInAny } from "../settings/switches.ts";

export default geminiFamilySetup({
  title: "Gemini CLI",
  executable: "gemini",
  dialect,
  // The variable stands for the home folder, not for `.gemini`.
  folder: () => join(clientFolder("", "GEMINI_CLI_HOME"), ".gemini"),
  versions: { oldestTried: "0.38.2" },
  system: {
    linux: "/etc/gemini-cli",
    darwin: "/Library/Application Support/GeminiCli",
    variables: "GEMINI_CLI_SYSTEM",
  },
  hooksOff: (layers) => [
    ...switchIn(layers, ["hooksConfig", "enabled"], (value) => value === false),
    // Its `/hooks disable` adds a hook's name to this list.
    ...switchInAny(layers, ["hooksConfig", "disabled"], (it) => [it].flat().includes(SERVER_NAME))
      .map(({ cause }) => ({ cause, fix: `Start it, and run: /hooks enable ${SERVER_NAME}` })),
  ],
});
