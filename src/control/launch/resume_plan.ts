import type { Found } from "../../activity/sharing/find_sessions.ts";
import { isOpenInAClient, mayBeRunning } from "../../activity/sharing/open_session.ts";
import { restoreShare } from "../../activity/sharing/restore_share.ts";
import { isPlainId } from "../../agents/launching.ts";
import { loadResumer } from "../../agents/resuming.ts";
import { UserError } from "../../support/errors.ts";
import type { WorkTree } from "../../support/git.ts";
import type { DeliverySettings } from "../delivery/settings.ts";
import { isSessionLive } from "../sessions/ended_sessions.ts";
import { isFolder } from "./place.ts";

/** How to go on with a session, as `resume --json` prints it. */
export interface ResumePlan {
  agent: string;
  session: string;
  folder: string;
  command: string[];
  /** The inbox that it read, where that is not the usual one. */
  inbox: string | null;
  /** It goes on as a copy that was made from a share. */
  shared: boolean;
  /** It may be open elsewhere. Of two at once, a client keeps only one's turns. */
  live: boolean;
}

/** A session of this machine goes on as itself, and else its share is restored in `tree`. */
export async function planResume(
  settings: DeliverySettings,
  { agent, id: session, own, share }: Found,
  tree: WorkTree | undefined,
): Promise<ResumePlan> {
  const folder = own?.cwd && isFolder(own.cwd) ? own.cwd : undefined;
  if (!folder && share && tree) {
    const command = await restoreShare(settings.stateDir, tree.root, share);
    return { agent, session, folder: tree.root, command, inbox: null, shared: true, live: false };
  }
  const resumer = await loadResumer(agent);
  const read = `Read it with: agent-watcher timeline ${session}`;
  if (!resumer || !isPlainId(session)) {
    throw new UserError(`${agent} cannot be told to resume ${session}`, read);
  }
  if (!folder) {
    const reason = own?.cwd ? `its folder ${own.cwd} is gone` : "its folder is not known";
    throw new UserError(`cannot resume ${session}: ${reason}`, own?.cwd ? "Make it again." : read);
  }
  const mayBeLive = isSessionLive(settings, agent, session) &&
    (!resumer.programs || await mayBeRunning(resumer.programs));
  return {
    agent,
    session,
    folder,
    command: resumer.command(session),
    inbox: own!.identity === settings.agent ? null : own!.identity,
    shared: false,
    live: mayBeLive || await isOpenInAClient(agent, resumer.ownId?.(session) ?? session),
  };
}
