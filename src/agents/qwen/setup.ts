import { geminiFamilySetup } from "../settings/gemini_family.ts";
import { clientFolder } from "../setup.ts";
import dialect from "./hooks.ts";
import { switchIn, switchInShell } from "../settings/switches.ts";

export default geminiFamilySetup({
  title: "Qwen Code",
  executable: "qwen",
  dialect,
  folder: () => clientFolder(".qwen", "QWEN_HOME"),
  versions: { oldestTried: "0.15.10" },
  system: {
    linux: "/etc/qwen-code",
    darwin: "/Library/Application Support/QwenCode",
    variables: "QWEN_CODE_SYSTEM",
  },
  hooksOff: (layers) => [
    ...switchIn(layers, ["disableAllHooks"]),
    ...switchInShell("QWEN_CODE_SAFE_MODE", "QWEN_CODE_SIMPLE"),
  ],
});
