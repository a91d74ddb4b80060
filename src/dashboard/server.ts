import type { Settings } from "../config/settings.ts";
import { ConfigWatch } from "../config/watch.ts";
import { untilAborted, within } from "../support/delay.ts";
import { messageOf, UsageError, UserError } from "../support/errors.ts";
import { type HttpServer, serveHttp } from "../support/http/server.ts";
import { urlOf } from "../support/loopback.ts";
import { createApp } from "./app.tsx";
import { Machine } from "./data/machine.ts";
import { loadKeys } from "./keys.ts";

const HOSTNAME = "127.0.0.1";
const DEFAULT_PORT = 18791;
const STOP_MS = 2000;

interface DashboardOptions {
  settings: Settings;
  configFlag?: string;
  identity: string;
  /** By default 18791, or any free port if that is taken. */
  port?: number;
  signOut: boolean;
  signal: AbortSignal;
  /** Called with the address that signs a browser in. */
  onListen(address: string): void;
}

function listen(handler: Deno.ServeHandler, port: number, { orAny = false } = {}): HttpServer {
  try {
    return serveHttp({ hostname: HOSTNAME, port }, handler);
  } catch (error) {
    const isTaken = error instanceof Deno.errors.AddrInUse;
    if (isTaken && orAny) return listen(handler, 0);
    throw new UserError(
      `cannot listen on port ${port}: ${isTaken ? "it is in use" : messageOf(error)}`,
      "Name another with --port, or --port 0 for any free one.",
    );
  }
}

/** A tunnel may lead to the webhook's port, even while no collector holds it. */
function portOf({ port, settings }: DashboardOptions): number {
  const webhookPort = settings.listen?.port || undefined;
  if (port === undefined) return webhookPort === DEFAULT_PORT ? 0 : DEFAULT_PORT;
  if (port !== webhookPort) return port;
  throw new UsageError(
    `port ${port} is the webhook's, which may be behind a tunnel`,
    "Give the dashboard a port of its own, or leave out --port.",
  );
}

/** Serves the dashboard until `signal` aborts. */
export async function serveDashboard(options: DashboardOptions): Promise<void> {
  const { settings, identity, signOut, signal } = options;
  const port = portOf(options);
  const keys = loadKeys(settings.stateDir, { signOut });
  const config = new ConfigWatch(options.configFlag);
  using machine = new Machine(settings);
  const tools = { machine, identity, home: keys.home, loadConfig: () => config.load() };
  const app = createApp(tools, keys, signal);
  const server = listen((request) => app.fetch(request), port, {
    orAny: options.port === undefined,
  });
  options.onListen(`${urlOf(server.addr)}/?token=${keys.token}`);
  const keeping = machine.journal.keepCurrent(signal);
  await untilAborted(signal);
  await within(STOP_MS, Promise.all([server.shutdown(), keeping]));
}
