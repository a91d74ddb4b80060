// The running collector: it starts the parts of a config, and swaps them at a reload.

import type { IntakeServer } from "../activity/intake/listener/server.ts";
import type { ResolvedConfig } from "../config/resolved.ts";
import { readSecrets } from "../config/secrets.ts";
import type { Settings } from "../config/settings.ts";
import type { Ping } from "../pings/inbox/ping.ts";
import { Counters } from "../pings/sources/counters.ts";
import { FolderClaim } from "../pings/sources/drop_folder/folder_claim.ts";
import { type DedupeStore, PingWriter, type SourceTools } from "../pings/sources/source.ts";
import { FailedRequests } from "../pings/sources/webhook/failed_requests.ts";
import { KeptBodies } from "../pings/sources/webhook/kept_bodies.ts";
import type { Routing, WebhookServer } from "../pings/sources/webhook/server.ts";
import { makeFolder } from "../support/atomic_file.ts";
import { within } from "../support/delay.ts";
import { messageOf, UsageError, UserError } from "../support/errors.ts";
import { HealthBoard } from "../support/health.ts";
import { log } from "../support/log.ts";
import { urlOf } from "../support/loopback.ts";
import { load } from "../support/own_files.ts";
import type { Metric } from "../support/prometheus.ts";
import { Part } from "../support/supervise.ts";
import { partsOf } from "./parts.ts";

const LINES_PER_SECOND = 20;

let inThisSecond = 0;

function endSecond(): void {
  const unlisted = inThisSecond - LINES_PER_SECOND;
  inThisSecond = 0;
  if (unlisted > 0) log.info("more pings delivered", { count: unlisted });
}

/** A line for each ping, without its payload. In a flood, a line a second counts the rest. */
function logPing({ id, to, type, source }: Ping): void {
  if (inThisSecond++ === 0) setTimeout(endSecond, 1000);
  if (inThisSecond <= LINES_PER_SECOND) log.info("ping delivered", { id, to, type, source });
}

async function gather({ settings }: ResolvedConfig): Promise<Metric[]> {
  if (!settings.activity.enabled) return [];
  const { journalMetrics } = await load<typeof import("../activity/reports/metrics.ts")>(
    "../activity/reports/metrics.ts",
    import.meta.url,
  );
  return await journalMetrics(settings);
}

/** The metrics that the sources do not keep. Scrapes that overlap share one reading. */
function otherMetrics(config: ResolvedConfig): () => Promise<Metric[]> {
  let reading: Promise<Metric[]> | undefined;
  return () =>
    reading ??= gather(config).catch((error) => {
      log.warn("cannot read the journal for /metrics", { error: messageOf(error) });
      return [];
    }).finally(() => reading = undefined);
}

/** A custom source may ignore its signal, and must hold up neither a reload nor the exit. */
const PARTS_STOP_MS = 1500;

/** What one config runs on. The next config takes over each part that it has in common. */
interface Running {
  writer: PingWriter;
  server?: WebhookServer;
  intake?: IntakeServer;
  claim?: FolderClaim;
  stopper: AbortController;
  /** Each resolves once its part has ended. */
  parts: Promise<void>[];
  board?: HealthBoard;
}

function usableSecrets(config: ResolvedConfig): Map<string, string[]> {
  const { values, problems } = readSecrets(config);
  if (problems.length === 0) return values;
  throw new UsageError(
    problems.join("\n  "),
    "Set each secret, or remove what uses it. A variable is read only when the collector starts.",
  );
}

function loadSinks(): Promise<typeof import("./sinks.ts")> {
  return load("./sinks.ts", import.meta.url);
}

/** Runs the sources of one config after another. */
export class Collector {
  #counters = new Counters();
  #running?: Running;
  /** A secret that a reload drops from the config is still in our environment. */
  #secretVariables = new Set<string>();
  #death = Promise.withResolvers<never>();

  /** Rejects when a source dies. */
  get died(): Promise<never> {
    return this.#death.promise;
  }

  /** Switches to `config`. If it throws, the last config is still running, untouched. */
  async apply(config: ResolvedConfig, stopping: AbortSignal): Promise<void> {
    for (const name of config.secretVariables) this.#secretVariables.add(name);
    const secrets = usableSecrets(config);
    const sinks = config.sinks.length > 0
      ? await (await loadSinks()).prepareSinks(config, stopping)
      : [];
    if (stopping.aborted) return;
    const last = this.#running;
    const { settings, dropFolder } = config;
    const writer = this.#writerFor(settings);
    const stopper = new AbortController();
    const { signal } = stopper;
    const toolsFor = (source: string, store?: DedupeStore): SourceTools =>
      this.#sourceTools(writer, signal, source, store);
    const bodies = new KeptBodies(settings.stateDir);

    const claim = dropFolder?.path === last?.claim?.path
      ? last?.claim
      : dropFolder && new FolderClaim(dropFolder.path);
    let server: WebhookServer | undefined;
    let intake: IntakeServer | undefined;
    try {
      intake = await this.#listenForActivity(settings);
      server = config.webhook && await this.#serve(config.webhook, {
        routes: config.webhook.routes,
        secrets,
        bodies,
        failed: new FailedRequests(settings.stateDir),
        counters: this.#counters,
        emit: toolsFor("webhook").emit,
        withdraw: toolsFor("webhook").withdraw,
        subjects: writer.subjects,
      });
    } catch (error) {
      if (claim !== last?.claim) claim?.[Symbol.dispose]();
      if (intake !== last?.intake) await intake?.stop();
      throw error;
    }
    intake?.configure(settings);
    if (intake && intake !== last?.intake) log.info("taking activity", { url: intake.url });

    const running: Running = this.#running = { writer, server, intake, claim, stopper, parts: [] };
    this.#counters.sinks = sinks;
    this.#counters.otherMetrics = otherMetrics(config);
    if (last) await this.#retire(last);
    if (signal.aborted) return;

    const board = running.board = new HealthBoard(settings.stateDir);
    this.#counters.parts = () => board.parts;
    const supervisor = new Part("collector", signal, (health) => board.report(health));
    const die = (error: unknown): void => this.#die(error);
    const secretVariables = this.#secretVariables;
    running.parts = partsOf(config, {
      claim,
      intake,
      bodies,
      sinks,
      secretVariables,
      toolsFor,
      die,
    })
      .map(([name, run]) => supervisor.start(name, run));
  }

  /** Finishes what is in flight. */
  async stop(): Promise<void> {
    const last = this.#running;
    this.#running = undefined;
    if (last) await this.#retire(last);
  }

  #writerFor({ inboxDir, stateDir }: Settings): PingWriter {
    const last = this.#running?.writer;
    if (last?.folders.inboxDir === inboxDir && last.folders.stateDir === stateDir) return last;
    try {
      makeFolder(inboxDir);
    } catch (error) {
      log.warn("cannot make the inbox folder", { folder: inboxDir, error: messageOf(error) });
    }
    return new PingWriter({ inboxDir, stateDir });
  }

  #sourceTools(
    writer: PingWriter,
    signal: AbortSignal,
    source: string,
    store?: DedupeStore,
  ): SourceTools {
    const counts = this.#counters.source(source);
    const emit = writer.emitter(store ?? "deliveries", (ping) => {
      counts.emitted++;
      logPing(ping);
    });
    const withdraw = writer.withdrawer(store ?? "deliveries", (inbox, subject, closed) => {
      if (closed > 0) log.info("withdrawn", { inbox, subject, closed });
    });
    return { emit, withdraw, subjects: writer.subjects, counts, signal };
  }

  async #serve(
    { listen }: NonNullable<ResolvedConfig["webhook"]>,
    routing: Routing,
  ): Promise<WebhookServer> {
    let server = this.#running?.server;
    if (server && [urlOf(server.address), server.url].includes(urlOf(listen))) {
      server.route(routing);
    } else {
      const { WebhookServer } = await load<typeof import("../pings/sources/webhook/server.ts")>(
        "../pings/sources/webhook/server.ts",
        import.meta.url,
      );
      const started = server = new WebhookServer(listen, routing);
      started.finished.catch((error) => error).then((error) => {
        if (this.#running?.server === started) this.#die(error ?? "the webhook server ended");
      });
      log.info("listening", { url: started.url });
    }
    for (const path of routing.routes.keys()) this.#counters.route(path);
    return server;
  }

  async #listenForActivity(settings: Settings): Promise<IntakeServer | undefined> {
    const { listen } = settings.activity;
    if (!listen) return undefined;
    if (this.#running?.intake?.isAt(listen)) return this.#running.intake;
    const { IntakeServer } = await load<typeof import("../activity/intake/listener/server.ts")>(
      "../activity/intake/listener/server.ts",
      import.meta.url,
    );
    return new IntakeServer(listen, settings);
  }

  /** Stops the parts of `last` that nothing has taken over. */
  async #retire(last: Running): Promise<void> {
    const { writer, server, intake, claim, stopper, parts, board } = last;
    const next = this.#running;
    stopper.abort();
    await Promise.all([
      within(PARTS_STOP_MS, Promise.all(parts)),
      server !== next?.server && server?.stop(),
      intake !== next?.intake && intake?.stop(),
    ]);
    board?.[Symbol.dispose]();
    if (claim !== next?.claim) claim?.[Symbol.dispose]();
    if (writer !== next?.writer) await writer[Symbol.asyncDispose]();
  }

  #die(error: unknown): void {
    const hint = error instanceof UserError ? error.hint : undefined;
    this.#death.reject(new UserError(`a source died: ${messageOf(error)}`, hint));
  }
}
