import { gitIn, outputText } from "../../activity/checkpoints/git.ts";
import { storeHealth } from "../../activity/checkpoints/health.ts";
import { storeFolder } from "../../activity/checkpoints/settings.ts";
import type { ResolvedConfig } from "../../config/resolved.ts";
import { tildePath } from "../../support/folders.ts";
import { counted } from "../../support/format.ts";
import { broken, type Finding, ok, warning } from "./finding.ts";

export async function checkCheckpoints({ settings }: ResolvedConfig): Promise<Finding[]> {
  if (!settings.checkpoints) return [];
  const version = outputText(await gitIn("/")(["version"]));
  const [major, minor] = version.match(/\d+/g)!.map(Number);
  if (major === 2 && minor < 32) return [broken(`${version} is too old`, "Install 2.32 or later.")];
  const { checkpoints, bytes, trees } = await storeHealth(settings);
  const where = `${Math.ceil(bytes / 1e6)} MB in ${tildePath(storeFolder(settings))}`;
  return [
    ok(
      checkpoints > 0
        ? `${counted(checkpoints, "checkpoint")}, ${where}`
        : "on, and none taken yet",
    ),
    ...trees.flatMap(({ root, failure, skipped }) => {
      if (failure) {
        const fix = "Mend that; the next turn tries again. hook.log has the details.";
        return broken(`the last snapshot of ${tildePath(root)} failed: ${failure}`, fix);
      }
      if (skipped.length === 0) return [];
      const [{ path, reason }] = skipped;
      return warning(
        `${tildePath(root)} has ${
          counted(skipped.length, "file")
        } that no rewind can bring back, such as ${path} (${reason})`,
        "Raise checkpoints.max_file_bytes, or name them in checkpoints.exclude.",
      );
    }),
  ];
}
