import type { CheckpointSettings } from "../settings.ts";
import type { SessionName } from "../store/turns.ts";
import type { WorkTree } from "../../../support/git.ts";
import type { Attribution } from "./shares.ts";
import { OwnWritings } from "./writings.ts";

/** What a share tells of the lines that a session wrote in this repository, and of its prompts. */
export async function attributionOf(
  settings: CheckpointSettings,
  tree: WorkTree,
  session: SessionName,
): Promise<Attribution> {
  using own = new OwnWritings(settings, tree);
  return await own.attribution(session);
}
