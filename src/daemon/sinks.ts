import type { ResolvedConfig } from "../config/resolved.ts";
import { describeWork, workOfSession } from "../control/rules/session_names.ts";
import { type Ping, sourceSession } from "../pings/inbox/ping.ts";
import { beginCursor, runSink } from "../pings/sinks/run_sink.ts";
import { sinkPartName, type SinkStatus } from "../pings/sinks/sink.ts";
import { readSinkSecrets } from "../pings/sinks/sink_secrets.ts";
import { liveStatus } from "../pings/sinks/status.ts";
import type { Part } from "../support/supervise.ts";

export interface PreparedSink {
  /** Of its part. */
  name: string;
  run(part: Part): Promise<void>;
  status(): Promise<SinkStatus>;
}

/** Call it before the sources start: a new sink would take their first pings for history. */
export async function prepareSinks(
  { sinks, settings }: ResolvedConfig,
  signal: AbortSignal,
): Promise<PreparedSink[]> {
  for (const sink of sinks) {
    // `run` meets the same fault, and reports it.
    await beginCursor(settings, sink, signal).catch(() => {});
  }
  const workOf = (ping: Ping): string | undefined => {
    const session = sourceSession(ping);
    return session && describeWork(workOfSession(settings.stateDir, session));
  };
  return sinks.map((sink) => {
    const { ready } = readSinkSecrets(sink);
    const status = liveStatus(settings, sink, signal);
    let running: Part | undefined;
    return {
      name: sinkPartName(sink.name),
      run: (part) => runSink(settings, ready, running = part, workOf),
      status: () => status(running?.health),
    };
  });
}
