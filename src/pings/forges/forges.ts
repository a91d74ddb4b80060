// Finds the forge behind a git remote.
import { repoName } from "../../support/repo_name.ts";
import type { Forge, HostSettings } from "./forge.ts";

export interface ForgesOptions {
  /** The config's `hosts`, by a remote's host with no port. */
  hosts?: Record<string, HostSettings>;
  /** Ends every request. */
  signal?: AbortSignal;
  /** In place of this process's variables, for secrets and for `gh`, `glab` and `tea`. */
  env?: Record<string, string>;
}

/** Keep one for as long as you poll: it holds each host's token, quota and cached answers. */
export class Forges {
  #opened = new Map<string, Forge>();

  constructor(readonly options: ForgesOptions = {}) {}

  /** Undefined for a host that is no known forge. A missing login shows at the first request. */
  open(host: string): Promise<Forge | undefined> {
    return Promise.resolve(this.#opened.get(host));
  }

  /** For a remote's address in any spelling, or for `host/owner/name`. */
  async locate(remote: string): Promise<{ forge: Forge; repo: string } | undefined> {
    const [host, ...names] = repoName(remote)?.split("/") ?? [];
    const forge = host ? await this.open(host) : undefined;
    return forge && { forge, repo: names.join("/") };
  }
}
