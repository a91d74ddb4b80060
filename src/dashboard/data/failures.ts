import type { Settings } from "../../config/settings.ts";
import {
  DEAD_LETTER_FOLDER,
  type DeadLetter,
  listDeadLetters,
} from "../../pings/sources/drop_folder/dead_letters.ts";
import { type FailedRequest, FailedRequests } from "../../pings/sources/webhook/failed_requests.ts";
import { join } from "../../support/paths.ts";
import { folderStamp, Stamped } from "./stamp.ts";

/** Each newest first. */
export interface FailureLists {
  deadLetters: DeadLetter[];
  requests: FailedRequest[];
}

/** The events that gave no ping. Listing them reads every file, so a list is kept while it holds. */
export class Failures {
  readonly requests: FailedRequests;
  #lists = new Stamped<FailureLists>();

  constructor(private readonly settings: Settings) {
    this.requests = new FailedRequests(settings.stateDir);
  }

  stamp(): string {
    const { dropFolder } = this.settings;
    const deadLetters = dropFolder && folderStamp(join(dropFolder, DEAD_LETTER_FOLDER));
    return `${deadLetters};${folderStamp(this.requests.path)}`;
  }

  lists(): FailureLists {
    const { dropFolder } = this.settings;
    return this.#lists.get(this.stamp(), () => ({
      deadLetters: dropFolder ? listDeadLetters(dropFolder) : [],
      requests: this.requests.list().reverse(),
    }));
  }
}
