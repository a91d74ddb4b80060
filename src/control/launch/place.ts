import { findWorkTree, realPath } from "../../support/git.ts";
import { isOpenInAClient } from "../../activity/sharing/open_session.ts";
import { isPlainId } from "../../agents/launching.ts";
import type { About } from "../../pings/inbox/about.ts";
import { isAboutNothing } from "../delivery/addressees.ts";
import { fittingEndedSessions } from "../sessions/ended_sessions.ts";
import type { DeliverySettings } from "../delivery/settings.ts";
import type { AllowedFolders } from "./folders.ts";
import type { LaunchRule } from "./launch_rule.ts";

/** Where a run goes, and with which session if it is to resume one. */
export interface Place {
  folder: string;
  /** The top of its work tree, or else its folder. */
  tree: string;
  session?: string;
}

function at(path: string, session?: string): Place {
  const folder = realPath(path);
  return { folder, tree: findWorkTree(folder)?.root ?? folder, session };
}

/** Undefined where no allowed folder fits. `lost` are the sessions that cannot be resumed. */
export async function placeFor(
  settings: DeliverySettings,
  rule: LaunchRule,
  folders: AllowedFolders,
  about: About,
  lost: readonly string[],
): Promise<Place | undefined> {
  if (isAboutNothing(about)) return at(folders.roots[0]);
  const ended = (await fittingEndedSessions(settings, rule.inbox, about))
    .filter(({ cwd }) => folders.allow(cwd));
  const author = ended.find(({ rung }) => rung === "session" || rung === "commit");
  const branchClone = author ? undefined : folders.onRung(about, "branch");

  for (const { agent, session, cwd, rung } of ended) {
    // To be in the right work tree counts for more than to have been in the repository.
    if (rung === "place" && branchClone) break;
    if (agent !== rule.agent || !isPlainId(session) || lost.includes(session)) continue;
    if (author && at(author.cwd).tree !== at(cwd).tree) continue;
    if (!await isOpenInAClient(agent, session)) return at(cwd, session);
  }
  const { path, repo, commit } = about;
  const folder = author?.cwd ?? branchClone ?? (path && folders.around(path)) ??
    folders.onRung(about, "place") ?? (commit && !repo && await folders.withCommit(commit));
  return folder ? at(folder) : undefined;
}
