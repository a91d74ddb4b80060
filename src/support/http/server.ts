// An HTTP server that outlasts a crowd of connections, and a process that is out of files.
import { delay } from "../delay.ts";
import { messageOf, UserError } from "../errors.ts";
import { log } from "../log.ts";
import { type Address, urlOf } from "../loopback.ts";

/** Few enough for any system, so that only a crowd makes us ask for the real limit. */
const ALWAYS_ALLOWED = 32;
const MOST_ALLOWED = 4096;
const USUAL_FILE_LIMIT = 256;
/** How long a connection is safe from being closed for a newcomer: between requests, and in one. */
const GRACE_MS = { idle: 250, busy: 3000 };
const RECHECK_MS = 10;

interface Connection {
  /** Requests that have begun and have no answer yet. */
  requests: number;
  /** When it opened, or a request last began or ended, by `performance.now()`. */
  activeAt: number;
  close(): void;
}

/** Deno has no call for it. A child inherits it. */
async function openFileLimit(): Promise<number> {
  try {
    const { stdout } = await new Deno.Command("/bin/sh", {
      args: ["-c", "ulimit -n"],
      clearEnv: true,
    })
      .output();
    const text = new TextDecoder().decode(stdout).trim();
    return text === "unlimited" ? Infinity : Number(text) || USUAL_FILE_LIMIT;
  } catch {
    return USUAL_FILE_LIMIT;
  }
}

function closableAt({ requests, activeAt }: Connection): number {
  return activeAt + (requests > 0 ? GRACE_MS.busy : GRACE_MS.idle);
}

/** Keeps clients to half of the files that the process may open, so the rest can still be written. */
class ConnectionLimit {
  readonly open = new Set<Connection>();
  #allowed?: Promise<number>;

  /** Resolves once there is room for one more. Until then, others wait in the kernel's queue. */
  async makeRoom(): Promise<void> {
    if (this.open.size < ALWAYS_ALLOWED) return;
    this.#allowed ??= openFileLimit().then((files) => Math.min(files / 2, MOST_ALLOWED));
    const allowed = await this.#allowed;
    while (this.open.size >= allowed) if (!this.closeOne()) await delay(RECHECK_MS);
  }

  /** Closes an idle connection, or else a stalled one. False where all are too young. */
  closeOne(): boolean {
    const now = performance.now();
    let chosen: Connection | undefined;
    for (const connection of this.open) {
      if (closableAt(connection) > now) continue;
      if (!chosen || connection.requests === 0) chosen = connection;
      if (connection.requests === 0) break;
    }
    chosen?.close();
    return chosen !== undefined && this.open.delete(chosen);
  }
}

type Handler = (
  request: Request,
  info: Deno.ServeHandlerInfo<Deno.NetAddr>,
) => Response | Promise<Response>;
export type HttpServer = Pick<Deno.HttpServer<Deno.NetAddr>, "addr" | "finished" | "shutdown">;

type ServeConnection = (
  connection: Deno.Conn,
  signal: AbortSignal,
  handler: Handler,
  onError: (error: unknown) => Response,
  onListen: () => void,
) => HttpServer;

/** What `Deno.serve` runs on each connection. It is not public, so another Deno may lack it. */
// deno-lint-ignore no-explicit-any
const serveConnection: ServeConnection | undefined = (Deno as any)[(Deno as any).internal]
  ?.serveHttpOnConnection;

const ACCEPT_PAUSE_MS = 50;

/** One for all the servers of the process, as its limit on open files is. */
const limit = new ConnectionLimit();

function internalError(error: unknown): Response {
  log.error("a request failed", { error: messageOf(error) });
  return new Response("internal error\n", { status: 500 });
}

function serveCounted(socket: Deno.TcpConn, handler: Handler): HttpServer {
  const closer = new AbortController();
  const connection: Connection = {
    requests: 0,
    activeAt: performance.now(),
    close: () => closer.abort(),
  };
  const count = (change: number): void => {
    connection.requests += change;
    connection.activeAt = performance.now();
  };
  const countEnd = (): void => count(-1);
  const counted: Handler = (request, info) => {
    const answer = handler(request, info);
    if (answer instanceof Promise) answer.then(countEnd, countEnd);
    count(answer instanceof Promise ? 1 : 0);
    return answer;
  };
  socket.setNoDelay(true);
  const server = serveConnection!(socket, closer.signal, counted, internalError, () => {});
  limit.open.add(connection);
  const forget = (): boolean => limit.open.delete(connection);
  server.finished.then(forget, forget);
  return server;
}

/**
 * Use this in place of `Deno.serve`, which takes connections until the process is out of files,
 * and then ends. This one closes idle connections to make room, and outlasts a failed `accept`.
 */
export function serveHttp(
  address: { hostname: string; port: number },
  handler: Handler,
): HttpServer {
  if (!serveConnection) return Deno.serve({ ...address, onListen: () => {} }, handler);
  const listener = Deno.listen(address);
  const servers = new Set<HttpServer>();
  let isOpen = true;

  async function acceptOne(): Promise<void> {
    const socket = await listener.accept();
    try {
      await limit.makeRoom();
      if (!isOpen) return socket.close();
      const server = serveCounted(socket, handler);
      servers.add(server);
      const forget = (): boolean => servers.delete(server);
      server.finished.then(forget, forget);
    } catch (error) {
      socket[Symbol.dispose]();
      throw error;
    }
  }

  async function acceptAll(): Promise<void> {
    for (let isFailing = false; isOpen;) {
      try {
        await acceptOne();
        isFailing = false;
      } catch (error) {
        if (!isOpen) break;
        if (!isFailing) {
          log.warn("cannot take a connection, and will keep trying", { error: messageOf(error) });
        }
        isFailing = true;
        if (limit.closeOne()) await delay(0);
        else await delay(ACCEPT_PAUSE_MS);
      }
    }
    await Promise.allSettled([...servers].map((server) => server.shutdown()));
  }

  const finished = acceptAll();
  return {
    addr: listener.addr,
    finished,
    shutdown() {
      if (isOpen) listener.close();
      isOpen = false;
      return finished;
    },
  };
}

/** `key` is where the config names the address. */
export function whyNotListening(address: Address, error: unknown, key: string): UserError {
  const isTaken = error instanceof Deno.errors.AddrInUse;
  return new UserError(
    `cannot listen on ${urlOf(address)}: ${isTaken ? "the port is in use" : messageOf(error)}`,
    `${isTaken ? "Is a collector already running? Stop it, or change" : "Change"} ` +
      `${key} in the config.`,
  );
}
