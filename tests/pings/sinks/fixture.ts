import { resolverFor } from "../../../src/config/resolver.ts";
import { resolveSinks, sinks } from "../../../src/config/sections/sinks.ts";
import { Cursor } from "../../../src/pings/sinks/cursor.ts";
import { runSink } from "../../../src/pings/sinks/run_sink.ts";
import { readSinkSecrets } from "../../../src/pings/sinks/sink_secrets.ts";
import { sinkStatus } from "../../../src/pings/sinks/status.ts";
import { configureLog } from "../../../src/support/log.ts";
import { Part } from "../../../src/support/supervise.ts";
import { line, TestInbox } from "../../support/inbox.ts";
import { Receiver } from "../../support/receiver.ts";
import { waitFor } from "../../support/wait.ts";

/** One sink on bob's inbox, run in this process, and a receiver to point it at. */
export class SinkFixture implements AsyncDisposable {
  readonly inbox = new TestInbox();
  readonly receiver = new Receiver();
  readonly logged = [];
  sink;
  #stop;
  #running;
  #health;

  constructor() {
    configureLog({ sink: (text) => this.logged.push(text) });
  }

  /** `keys` are as in a config. By default it is a webhook. */
  configure(keys = { webhook: this.receiver.url }, env = {}) {
    const [resolved] = resolveSinks(
      sinks.parse({ out: { inbox: "bob", ...keys } }),
      resolverFor(undefined),
    );
    const { ready, problems } = readSinkSecrets(resolved, new Map(Object.entries(env)));
    if (problems.length > 0) throw new Error(problems.join("\n"));
    new Cursor(this.inbox.folders, this.sink = ready)[Symbol.dispose]();
    return this;
  }

  start() {
    this.#stop = new AbortController();
    const collector = new Part("collector", this.#stop.signal, (health) => this.#health = health);
    this.#running = collector.start(
      "sink out",
      (part) => runSink(this.inbox.folders, this.sink, part),
    )
      .finally(() => this.#health = undefined);
  }

  /** What the sink's part reports. */
  get health() {
    return this.#health;
  }

  stop() {
    this.#stop?.abort();
    return this.#running;
  }

  /** Appends a ping, and returns its id. */
  send(payload: string, changes = {}) {
    const text = line(payload, changes);
    this.inbox.append(text);
    return JSON.parse(text).id;
  }

  status() {
    return sinkStatus(this.inbox.folders, this.sink, { health: this.#health });
  }

  /** Waits until the status has these values. */
  reaches(wanted) {
    const has = (status) =>
      Object.entries(wanted).every(([key, value]) => status[key] === value) && status;
    return waitFor(() => Deno.inspect({ wanted, found: this.status() }), () => has(this.status()));
  }

  drained() {
    return this.reaches({ state: "ok", backlog: 0 });
  }

  async [Symbol.asyncDispose]() {
    await this.stop();
    await this.receiver[Symbol.asyncDispose]();
    this.inbox[Symbol.dispose]();
  }
}
