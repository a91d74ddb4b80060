import { join } from "../../support/paths.ts";
import { geminiFamilySetup } from "../settings/gemini_family.ts";
import { clientFolder } from "../setup.ts";
import dialect from "./hooks.ts";

export default geminiFamilySetup({
  title: "Gemini CLI",
  executable: "gemini",
  dialect,
  // The variable stands for the home folder, not for `.gemini`.
  folder: () => join(clientFolder("", "GEMINI_CLI_HOME"), ".gemini"),
});
