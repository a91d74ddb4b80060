import { log } from "../../support/log.ts";
import { watchFolder } from "../../support/watch_folder.ts";
import type { SourceTools } from "../source.ts";
import { isDropName } from "./drop_file.ts";
import type { FolderClaim } from "./folder_claim.ts";
import { DropScanner } from "./scanner.ts";

/** Scans the folder at the start, on any event and on the timer, until the signal aborts. */
export async function watchDropFolder(
  claim: FolderClaim,
  pollSeconds: number,
  tools: SourceTools,
): Promise<void> {
  const scanner = new DropScanner(claim.path, tools);
  const ticks = watchFolder(claim.path, {
    signal: tools.signal,
    pollMs: pollSeconds * 1000,
    matches: isDropName,
    dueInMs: () => scanner.dueInMs(),
  });
  let wasThere = true;
  for await (const _ of ticks) {
    const isThere = claim.renew();
    if (wasThere && !isThere) {
      log.warn("the drop folder is gone; waiting for it to come back", { folder: claim.path });
    }
    wasThere = isThere;
    await scanner.scan();
  }
}
