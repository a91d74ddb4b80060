// One connection to NATS: its login, its TLS files, and what its errors mean.
import {
  jetstream,
  type JetStreamClient,
  type JetStreamManager,
  jetstreamManager,
} from "@nats-io/jetstream";
import {
  connect,
  credsAuthenticator,
  type NatsConnection,
  nkeyAuthenticator,
  type NodeConnectionOptions,
} from "@nats-io/transport-node";
import { createPrivateKey, X509Certificate } from "node:crypto";
import { readTextIfAny } from "../../support/decode_text.ts";
import { messageOf, UserError } from "../../support/errors.ts";
import type { Part } from "../../support/supervise.ts";
import { safeLine } from "../../support/terminal.ts";
import type { Fleet } from "./fleet.ts";
import { tokenOf } from "./subjects.ts";

const MAX_LENGTH = 400;

/** The client says "not enabled" also of a stream that has no leader. */
const UNANSWERED = /timeout|not enabled|no responders|temporarily unavailable/i;

/** By the words of the client or the server: what that means, and the way forward. */
const KNOWN: [pattern: RegExp, error: string, fix: string][] = [
  [
    /authorization violation|authentication (expired|revoked|timeout)|nkeys|credentials/i,
    "the server refuses these credentials",
    "fleet.secret takes a token, user:password, an NKey seed or a .creds file.",
  ],
  [
    /permissions? violation/i,
    "the server does not let this login do that",
    "Give it the subjects that docs/fleet.md lists.",
  ],
  [
    /maximum (messages|bytes).* exceeded|resource limits exceeded/i,
    "the stream is full",
    "Pings wait here until their host takes some. For one that is gone: agent-watcher fleet forget HOST",
  ],
  [
    /insufficient|no suitable peers|replicas > 1/i,
    "the servers cannot hold the streams",
    "Start every node, or lower fleet.replicas or fleet.max_bytes.",
  ],
  [/tls|certificate/i, "TLS failed", "Check fleet.tls, and the server's certificate and name."],
  [
    /refused|ECONN|EPIPE|ENOTFOUND|EAI_AGAIN|UNREACH|closed|disconnect|stale/i,
    "no NATS server answers",
    "Check fleet.nats, and that the server runs.",
  ],
  [
    UNANSWERED,
    "NATS does not answer in time",
    "Check the network, and that most nodes of a cluster are up.",
  ],
];

export function explainFault(thrown: unknown): { error: string; fix: string } {
  const message = safeLine(messageOf(thrown), MAX_LENGTH);
  if (thrown instanceof UserError) return { error: message, fix: thrown.hint ?? "" };
  const [, error, fix] = KNOWN.find(([pattern]) => pattern.test(message)) ?? [];
  return error
    ? { error: `${error} (${message})`, fix: fix! }
    : { error: message, fix: "See the server's log." };
}

const TLS_HINT = "Check fleet.tls: it takes PEM files, and a key with no passphrase.";

/** Without the line ends and the spaces that an editor or a paste gives to PEM and .creds files. */
function tidyLines(text: string): string {
  return text.split(/\r\n?|\n/).map((line) => `${line.trim()}\n`).join("");
}

/** One file may hold a key and its certificates, so only the blocks that are wanted are taken. */
function readBlocks(path: string, label: string, parse: (block: string) => unknown): string {
  const text = readTextIfAny(path);
  if (text === undefined) throw new UserError(`${path} does not exist`, TLS_HINT);
  const pattern = new RegExp(`^-----BEGIN (?:\\w+ )?${label}-----$[^]*?^-----END .*\n`, "gm");
  const blocks = tidyLines(text).match(pattern) ?? [];
  try {
    parse(blocks[0] ?? "");
  } catch {
    throw new UserError(`${path} holds no ${label.toLowerCase()} that can be read`, TLS_HINT);
  }
  return blocks.join("");
}

function readCertificates(path: string): string {
  return readBlocks(path, "CERTIFICATE", (block) => new X509Certificate(block));
}

type TlsFiles = { ca?: string; cert?: string; key?: string };

/**
 * Takes paths, and gives the files' text. The TLS library throws outside any promise on a bad PEM
 * file, so each is checked here, and a `UserError` names the one at fault.
 */
function readTlsFiles({ ca, cert, key }: TlsFiles): TlsFiles {
  const texts: TlsFiles = ca ? { ca: readCertificates(ca) } : {};
  if (!cert || !key) return texts;
  texts.cert = readCertificates(cert);
  texts.key = readBlocks(key, "PRIVATE KEY", createPrivateKey);
  if (new X509Certificate(texts.cert).checkPrivateKey(createPrivateKey(texts.key))) return texts;
  throw new UserError(`${key} is not the key of ${cert}`, TLS_HINT);
}

const ANSWER_MS = 5000;
const PING_EVERY_MS = 5000;
const ELECTION_MS = 15_000;
const ELECTION_PAUSE_MS = 250;

/** One connection. It is never mended: whoever holds it makes a new one, and starts over. */
export interface Link extends AsyncDisposable {
  connection: NatsConnection;
  streams: JetStreamClient;
  manager: JetStreamManager;
}

function loginOptions(login: string | undefined): NodeConnectionOptions {
  if (login === undefined) return {};
  const bytes = new TextEncoder().encode(tidyLines(login));
  if (login.includes("BEGIN NATS USER JWT")) return { authenticator: credsAuthenticator(bytes) };
  if (/^SU[A-Z2-7]{56}$/.test(login)) {
    return { authenticator: nkeyAuthenticator(bytes.subarray(0, -1)) };
  }
  const [, user, pass] = /^([^:]+):(.*)$/.exec(login) ?? [];
  return user ? { user, pass } : { token: login };
}

/** Connects to one of the servers, and checks that it has JetStream. */
export async function openLink(fleet: Fleet, login: string | undefined): Promise<Link> {
  const connection = await connect({
    servers: fleet.servers.map((url) => new URL(url).host),
    name: `agent-watcher ${fleet.host}`,
    inboxPrefix: `_INBOX.${tokenOf(fleet.host)}`,
    timeout: ANSWER_MS,
    pingInterval: PING_EVERY_MS,
    reconnect: false,
    // The login goes only to the servers that the config names.
    ignoreClusterUpdates: true,
    ...loginOptions(login),
    ...fleet.tls && { tls: readTlsFiles(fleet.tls) },
  });
  try {
    const manager = await jetstreamManager(connection, { timeout: ANSWER_MS });
    const streams = jetstream(connection, { timeout: ANSWER_MS });
    return { connection, streams, manager, [Symbol.asyncDispose]: () => connection.close() };
  } catch (error) {
    await connection.close();
    if (!/not enabled/i.test(messageOf(error))) throw error;
    throw new UserError(
      "the server has no JetStream for this account",
      "Start it as: nats-server --jetstream",
    );
  }
}

/**
 * While a cluster elects a leader, requests go unanswered, and a new link would only add to the
 * wait. So such a request is repeated for a while. `what` names it in the fleet's health.
 */
export async function throughElection<T>(
  part: Part,
  what: string,
  request: () => Promise<T>,
): Promise<T> {
  const endsAt = performance.now() + ELECTION_MS;
  const outcome = await part.retry(async () => {
    try {
      return { value: await request() };
    } catch (error) {
      if (UNANSWERED.test(messageOf(error)) && performance.now() < endsAt) throw error;
      return { error };
    }
  }, {
    item: what,
    longestPauseMs: ELECTION_PAUSE_MS,
    stalledAfterMs: Infinity,
    explain: explainFault,
  });
  if (outcome && "value" in outcome) return outcome.value as T;
  part.forgetFaults((item) => item === what);
  throw outcome ? outcome.error : part.signal.reason;
}
