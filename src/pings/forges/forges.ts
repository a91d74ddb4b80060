// Finds the forge behind a git remote.
import { findProgram } from "../../support/find_program.ts";
import { repoName } from "../../support/repo_name.ts";
import { tryTool } from "../../support/run_tool.ts";
import { Api, type ApiOptions } from "./api.ts";
import type { Forge, ForgeKind, HostSettings } from "./forge.ts";
import { Gitea } from "./gitea.ts";
import { GitHub } from "./github.ts";
import { GitLab } from "./gitlab.ts";
import { Facts } from "./recent.ts";
import { findLogins, isHostedByGitHub, type Login, tokenFor } from "./tokens.ts";

/** A new login is noticed after this long. */
const LOGINS_FRESH_MS = 10_000;
const SSH_PATIENCE_MS = 5000;

const PUBLIC_HOSTS = new Map<string, ForgeKind>([
  ["github.com", "github"],
  ["gitlab.com", "gitlab"],
  ["codeberg.org", "forgejo"],
]);

interface Kind extends Pick<ApiOptions, "pageSize" | "scopes"> {
  apiOn(host: string): string;
  client(api: Api): Forge;
}

const giteaLike = (kind: "gitea" | "forgejo"): Kind => ({
  pageSize: ["limit", 50],
  scopes: "the scopes read:user, read:organization, read:repository and read:issue " +
    "(the last two as write: to reply)",
  apiOn: (host) => `https://${host}/api/v1`,
  client: (api) => new Gitea(api, kind),
});

const KINDS: Record<ForgeKind, Kind> = {
  github: {
    pageSize: ["per_page", 100],
    scopes: "the scope repo, or if it is fine-grained, to read Actions, Commit statuses, " +
      "Contents and Pull requests (and to write the last to reply)",
    apiOn: (host) => isHostedByGitHub(host) ? `https://api.${host}` : `https://${host}/api/v3`,
    client: (api) => new GitHub(api),
  },
  gitlab: {
    pageSize: ["per_page", 100],
    scopes: "the scope read_api (api to reply)",
    apiOn: (host) => `https://${host}/api/v4`,
    client: (api) => new GitLab(api),
  },
  gitea: giteaLike("gitea"),
  forgejo: giteaLike("forgejo"),
};

interface ForgesOptions {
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
  #logins?: { all: Login[]; at: number };
  #sshHosts = new Facts<string>();
  #env: Record<string, string>;
  #entries: Login[];

  constructor(readonly options: ForgesOptions = {}) {
    this.#env = options.env ?? Deno.env.toObject();
    this.#entries = Object.entries(options.hosts ?? {}).map(([host, it]) => ({
      ...it,
      host: host.toLowerCase(),
    }));
  }

  /** Undefined for a host that is no known forge. It makes no request and reads no token. */
  settingsOf(host: string): (HostSettings & { api: string }) | undefined {
    host = host.toLowerCase();
    const entry = this.#entries.find((it) => it.host === host);
    const login = entry?.api ? undefined : this.#knownLogins().find((it) => it.host === host);
    const kind = entry?.kind ?? PUBLIC_HOSTS.get(host) ?? login?.kind;
    if (!kind) return undefined;
    const isAlike = login?.kind === (kind === "forgejo" ? "gitea" : kind);
    const api = entry?.api ?? (isAlike && login?.api || KINDS[kind].apiOn(host));
    return { kind, api: api.replace(/\/+$/, ""), secret: entry?.secret };
  }

  /** Undefined for a host that is no known forge. A missing login shows at the first request. */
  open(host: string): Promise<Forge | undefined> {
    host = host.toLowerCase();
    const settings = this.#opened.has(host) ? undefined : this.settingsOf(host);
    if (settings) {
      const { pageSize, scopes, client } = KINDS[settings.kind];
      const token = tokenFor(
        { ...settings, host },
        [...this.#entries, ...this.#knownLogins()],
        this.#env,
      );
      const { signal } = this.options;
      const api = new Api({ host, base: settings.api, token, pageSize, scopes, signal });
      this.#opened.set(host, client(api));
    }
    return Promise.resolve(this.#opened.get(host));
  }

  /** For a remote's address in any spelling, or for `host/owner/name`. */
  async locate(remote: string): Promise<{ forge: Forge; repo: string } | undefined> {
    const [host, ...names] = repoName(remote)?.split("/") ?? [];
    if (!host) return undefined;
    const isSsh = /^(?:git\+)?ssh:\/\/|^[^/]+:(?!\/\/)/i.test(remote);
    const forge = await this.open(host) ??
      (isSsh ? await this.open(await this.#behindSshAlias(host)) : undefined);
    if (!forge || names.length < 2) return undefined;
    if (forge.kind !== "gitlab") return { forge, repo: names.slice(-2).join("/") };
    // A server may be in a folder of its host, which then starts the path of an HTTP remote.
    const api = URL.parse(this.settingsOf(forge.host)?.api ?? "");
    const folder = api?.pathname.replace(/^\/|api\/v4$/g, "") ?? "";
    const repo = names.join("/");
    return { forge, repo: !isSsh && repo.startsWith(folder) ? repo.slice(folder.length) : repo };
  }

  #knownLogins(): Login[] {
    if (!this.#logins || Math.abs(Date.now() - this.#logins.at) > LOGINS_FRESH_MS) {
      this.#logins = { all: findLogins(this.#env), at: Date.now() };
    }
    return this.#logins.all;
  }

  /** `ssh -G` prints what `~/.ssh/config` makes of a name, and connects to nothing. */
  #behindSshAlias(alias: string): Promise<string> {
    return this.#sshHosts.ask(alias, async () => {
      const ssh = findProgram("ssh", this.#env.PATH ?? "");
      if (!ssh || !/^\w[\w.-]*$/.test(alias)) return alias;
      const { stdout } = await tryTool([ssh, "-G", alias], SSH_PATIENCE_MS, { env: this.#env });
      const host = /^hostname (\S+)$/m.exec(stdout)?.[1];
      return host && repoName(`ssh://${host}/owner/name`)?.split("/")[0] || alias;
    });
  }
}
