// Where a host's token comes from: the config's `secret`, or the program that the user logged in
// with. A token is held in memory only.
import { parse } from "@std/yaml";
import { decodeText } from "../../support/decode_text.ts";
import { messageOf } from "../../support/errors.ts";
import { findProgram } from "../../support/find_program.ts";
import { type Fields, fieldsOf, listOf, stringOf, unwrapped } from "../../support/json_values.ts";
import { tryTool } from "../../support/run_tool.ts";
import { describeSecret, readSecret, type Secret } from "../../support/secret.ts";
import { ForgeFault, type ForgeKind, type HostSettings } from "./forge.ts";

type Environment = Record<string, string>;

const TOOL_PATIENCE_MS = 10_000;
/** The user may have switched to another account. */
const ASK_AGAIN_MS = 600_000;
/** One round of polls starts no program, and sends no bad token, for each of its requests. */
const REST_AFTER_FAULT_MS = 5000;
const MAX_SETTINGS_BYTES = 1024 * 1024;
/** Anything else would be refused as a header, by an error that quotes it. */
const TOKEN = /^[\x21-\x7e]{1,8192}$/;

const GITHUB_VARIABLES = ["GH_TOKEN", "GITHUB_TOKEN"];
const ENTERPRISE_VARIABLES = ["GH_ENTERPRISE_TOKEN", "GITHUB_ENTERPRISE_TOKEN"];
const GITLAB_VARIABLES = ["GITLAB_TOKEN", "GITLAB_ACCESS_TOKEN", "OAUTH_TOKEN"];

/** A host that `gh`, `glab` or `tea` is logged in to, or that the config names. */
export interface Login extends HostSettings {
  host: string;
}

interface Source {
  /** For a message, such as `$FORGE_TOKEN`. */
  name: string;
  fix: string;
  /** Throws why there is none. */
  read(): string | Promise<string>;
}

export class Token {
  #held?: { value: string; at: number };
  #failed?: { fault: ForgeFault; at: number };
  #refused?: string;

  constructor(private readonly host: string, private readonly source: Source) {}

  async get(): Promise<string> {
    const isWithin = (ms: number, at: number): boolean => Math.abs(Date.now() - at) < ms;
    if (this.#held && isWithin(ASK_AGAIN_MS, this.#held.at)) return this.#held.value;
    if (this.#failed && isWithin(REST_AFTER_FAULT_MS, this.#failed.at)) throw this.#failed.fault;
    const refused = this.#refused;
    this.#refused = undefined;
    try {
      const value = await this.#read();
      if (value === refused) throw this.#expired();
      this.#held = { value, at: Date.now() };
      return value;
    } catch (fault) {
      this.#failed = { fault: fault as ForgeFault, at: Date.now() };
      throw fault;
    }
  }

  /** After a 401. The next `get` asks again, and fails if the answer is the same. */
  noteRefused(value: string): ForgeFault {
    this.#held = undefined;
    this.#refused = value;
    return this.#expired();
  }

  async #read(): Promise<string> {
    try {
      const value = await this.source.read();
      if (TOKEN.test(value)) return value;
      throw new Error("it has spaces or other characters that no token has");
    } catch (error) {
      const message = `no token for ${this.host} from ${this.source.name}: ${messageOf(error)}`;
      throw new ForgeFault("no_login", message, this.source.fix);
    }
  }

  #expired(): ForgeFault {
    const { name, fix } = this.source;
    const message = `${this.host} refuses the token from ${name}: it has expired or was revoked`;
    return new ForgeFault("expired_token", message, fix);
  }
}

/** `known` are all the hosts of the config and of the programs' logins. */
export function tokenFor({ host, kind, secret }: Login, known: Login[], env: Environment): Token {
  secret ??= variableFor(host, kind, known, env);
  return new Token(host, secret ? fromSecret(secret, env) : fromProgram(host, kind, env));
}

function fromSecret(secret: Secret, env: Environment): Source {
  const name = describeSecret(secret);
  return {
    name,
    fix: `Put a valid token in ${name}${"env" in secret ? ", and restart the collector" : ""}.`,
    read: () => readSecret(secret, { get: (key) => env[key] }),
  };
}

function hostIn(address: unknown): string | undefined {
  const text = stringOf(address);
  return text && URL.parse(text.includes("://") ? text : `https://${text}`)?.hostname;
}

export function isHostedByGitHub(host: string): boolean {
  return host === "github.com" || host.endsWith(".ghe.com");
}

function gitlabHostIn(env: Environment): string | undefined {
  return hostIn(env.GITLAB_HOST || env.GITLAB_URI || env.GL_HOST);
}

/** `gh` and `glab` would give a variable's token for any host. It belongs to only one. */
function variableFor(
  host: string,
  kind: ForgeKind,
  known: Login[],
  env: Environment,
): Secret | undefined {
  let names: string[] = [];
  if (kind === "github") {
    const named = hostIn(env.GH_HOST);
    const servers = known.filter((it) => it.kind === kind && !isHostedByGitHub(it.host));
    const isOnlyServer = servers.length > 0 && servers.every((it) => it.host === host);
    if (host === (named && isHostedByGitHub(named) ? named : "github.com")) {
      names = GITHUB_VARIABLES;
    } else if (named ? host === named : isOnlyServer) names = ENTERPRISE_VARIABLES;
  } else if (kind === "gitlab") {
    const named = gitlabHostIn(env) ?? hostIn(glabSettings(env).host) ?? "gitlab.com";
    if (host === named) names = GITLAB_VARIABLES;
  }
  const name = names.find((name) => env[name]);
  return name ? { env: name } : undefined;
}

function fromProgram(host: string, kind: ForgeKind, env: Environment): Source {
  const [name, login, ask] = kind === "github"
    ? ["gh", `gh auth login --hostname ${host}`, askGh] as const
    : kind === "gitlab"
    ? ["glab", `glab auth login --hostname ${host}`, askGlab] as const
    : ["tea", "tea login add", askTea] as const;
  return {
    name,
    fix: `Run: ${login}. Or give this host a "secret" under sources.pull_requests.hosts.`,
    read: async () => {
      const token = await ask(host, env);
      if (!token) throw new Error("it is not logged in there");
      return token;
    },
  };
}

/** What the program prints, if it succeeds. Its complaints are dropped, as they may hold a token. */
async function run(
  [name, ...args]: string[],
  env: Environment,
  stdin?: string,
): Promise<string | undefined> {
  const program = findProgram(name, env.PATH ?? "");
  if (!program) throw new Error("it is not installed, or not on the collector's PATH");
  const quiet: Environment = { ...env, GLAB_CHECK_UPDATE: "false", GLAB_SEND_TELEMETRY: "false" };
  for (const key of [...GITHUB_VARIABLES, ...ENTERPRISE_VARIABLES, ...GITLAB_VARIABLES]) {
    delete quiet[key];
  }
  // Outside any repository, whose remotes and settings would choose the host.
  const options = { env: { ...quiet, GH_TELEMETRY: "false" }, stdin, cwd: "/" };
  const { ok, stdout, stderr } = await tryTool([program, ...args], TOOL_PATIENCE_MS, options);
  if (/^it gave no answer in \d+ s$/.test(stderr)) throw new Error(stderr);
  return ok ? stdout : undefined;
}

function askGh(host: string, env: Environment): Promise<string | undefined> {
  return run(["gh", "auth", "token", "--hostname", host], env);
}

async function askGlab(host: string, env: Environment): Promise<string | undefined> {
  const [key, entry] =
    glabHosts(env).find(([key, it]) => [hostIn(key), hostIn(it.ssh_host)].includes(host)) ?? [];
  if (!key) return undefined;
  // Only the helper renews an OAuth token and reads the keyring, and older versions lack it.
  if (String(entry?.is_oauth2) === "true" || !entry?.token) {
    const printed = await run(["glab", "auth", "credential-helper"], { ...env, GITLAB_HOST: key });
    const { instance_url, token } = fieldsOf(unwrapped(printed));
    const value = stringOf(fieldsOf(token).token);
    if (value && hostIn(instance_url) === hostIn(entry?.api_host || key)) return value;
  }
  return await run(["glab", "config", "get", "token", "--host", key], env);
}

async function askTea(host: string, env: Environment): Promise<string | undefined> {
  // Without a login, `tea` may well be the text editor of that name.
  const login = teaLogins(env).find((it) => [hostIn(it.url), hostIn(it.ssh_host)].includes(host));
  const url = URL.parse(stringOf(login?.url) ?? "");
  if (!login || !url) return undefined;
  if (stringOf(login.token) && !login.refresh_token) return stringOf(login.token);
  const question = `protocol=${url.protocol.slice(0, -1)}\nhost=${url.host}\n\n`;
  const printed = await run(["tea", "login", "helper", "get"], env, question);
  return /^password=(.+)$/m.exec(printed ?? "")?.[1] ?? stringOf(login.token);
}

/** The first of these files that can be read. A parser's error would quote a line of it. */
function readSettings(paths: string[]): Fields {
  for (const path of paths) {
    try {
      const { isFile, size } = Deno.statSync(path);
      if (!isFile || size > MAX_SETTINGS_BYTES) continue;
      // glab tags some of its values as null, though they have text.
      return fieldsOf(parse(decodeText(Deno.readFileSync(path)).replaceAll("!!null ", "")));
    } catch { /* the program has no login that we can use */ }
  }
  return {};
}

function settingsPaths(name: string, env: Environment): string[] {
  const folders = [`${env.HOME}/.config`, `${env.HOME}/Library/Application Support`];
  return [env.XDG_CONFIG_HOME, ...folders].filter(Boolean).map((folder) => `${folder}/${name}`);
}

function glabSettings(env: Environment): Fields {
  const folder = env.GLAB_CONFIG_DIR;
  return readSettings(
    folder ? [`${folder}/config.yml`] : settingsPaths("glab-cli/config.yml", env),
  );
}

function glabHosts(env: Environment): [string, Fields][] {
  return Object.entries(fieldsOf(glabSettings(env).hosts)).map(([key, it]) => [key, fieldsOf(it)]);
}

function teaLogins(env: Environment): Fields[] {
  const paths = [...settingsPaths("tea/config.yml", env), `${env.HOME}/.tea/tea.yml`];
  return listOf(readSettings(paths).logins);
}

/** From the programs' own files, since their `auth status` would ask every host over the network. */
export function findLogins(env: Environment): Login[] {
  const logins: Login[] = [];
  const add = (address: unknown, kind: ForgeKind, api?: string): void => {
    const host = hostIn(address);
    if (host && (!api || /^https?:$/.test(URL.parse(api)?.protocol ?? ""))) {
      logins.push({ host, kind, api });
    }
  };
  const folder = env.GH_CONFIG_DIR;
  const gh = readSettings(folder ? [`${folder}/hosts.yml`] : settingsPaths("gh/hosts.yml", env));
  for (const host of [...Object.keys(gh), env.GH_HOST]) add(host, "github");
  for (const [key, { api_protocol, api_host, subfolder, ssh_host }] of glabHosts(env)) {
    const place = [stringOf(api_host) ?? key, stringOf(subfolder)].filter(Boolean).join("/");
    const api = `${stringOf(api_protocol) ?? "https"}://${place}/api/v4`;
    for (const address of [key, ssh_host]) add(address, "gitlab", api);
  }
  add(gitlabHostIn(env), "gitlab");
  for (const { url, ssh_host } of teaLogins(env)) {
    const api = `${String(url).replace(/\/+$/, "")}/api/v1`;
    for (const address of [url, ssh_host]) add(address, "gitea", api);
  }
  return logins;
}
