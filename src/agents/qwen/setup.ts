import { geminiFamilySetup } from "../settings/gemini_family.ts";
import { clientFolder } from "../setup.ts";
import dialect from "./hooks.ts";

export default geminiFamilySetup({
  title: "Qwen Code",
  executable: "qwen",
  dialect,
  folder: () => clientFolder(".qwen", "QWEN_HOME"),
});
