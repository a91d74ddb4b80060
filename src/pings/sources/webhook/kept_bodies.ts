import { BoundedFolder } from "../../../support/bounded_folder.ts";
import { storePath, STORES } from "../../../support/store/stores.ts";
import { timestamp } from "../../inbox/ping.ts";
import type { Arrival } from "./route.ts";

const BOUNDS = { files: 50_000, bytes: 1024 ** 3, ageMs: 7 * 24 * 3600_000 };

/** The whole bodies of routes with `keep_body`, for agents to read. */
export class KeptBodies extends BoundedFolder {
  constructor(stateDir: string) {
    super(storePath(stateDir, STORES.bodies), BOUNDS);
  }

  /** JSON that came wrapped in a form is saved bare. */
  keep({ bytes }: Arrival, json: string | undefined): Promise<string> {
    const name = `${timestamp().replaceAll(":", "")}-${crypto.randomUUID().slice(-12)}`;
    return json === undefined
      ? this.save(`${name}.txt`, bytes)
      : this.save(`${name}.json`, new TextEncoder().encode(json));
  }
}
