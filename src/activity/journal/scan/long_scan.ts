import { MessageChannel, type MessagePort, Worker } from "node:worker_threads";
import { load, moduleUrl } from "../../../support/own_files.ts";
import type { JournalSettings } from "../settings.ts";
import type { ScanScope } from "./find_logs.ts";
import type { ScanNews } from "./store_logs.ts";

export interface LongScan {
  settings: JournalSettings;
  scope: ScanScope;
  /** Saves starting the writer, for a command that ends right after. */
  writesHere: boolean;
}

/** What each thread starts with. The ports lead from the writer to its helpers, or back. */
export interface ThreadData extends LongScan {
  ports: MessagePort[];
}

export type LongScanMessage = ScanNews | "over" | { failure: string };

type Tell = (news: ScanNews) => void;

/** More would outrun the one thread that writes, and each takes its share of memory. */
const HELPERS = Math.min(2, navigator.hardwareConcurrency - 1);
/** Left to itself, V8 lets each busy thread keep some 100 MB of garbage. */
const HEAP = { maxYoungGenerationSizeMb: HELPERS > 1 ? 12 : 24, maxOldGenerationSizeMb: 1024 };

function startThread(module: URL, workerData: ThreadData): Worker {
  const options = { workerData, transferList: workerData.ports, resourceLimits: HEAP };
  return new Worker(module, options);
}

async function writeHere(data: ThreadData, tell: Tell, signal?: AbortSignal): Promise<void> {
  const { writeScan } = await load<typeof import("./write_scan.ts")>(
    "./write_scan.ts",
    import.meta.url,
  );
  await writeScan(data, tell, signal);
}

function untilWritten(writer: Worker, tell: Tell, signal?: AbortSignal): Promise<void> {
  const stop = (): void => writer.postMessage("stop");
  signal?.addEventListener("abort", stop);
  return new Promise<void>((resolve, reject) => {
    writer.on("message", (message: LongScanMessage) => {
      if (message === "over") resolve();
      else if ("failure" in message) reject(new Error(message.failure));
      else tell(message);
    });
  }).finally(() => signal?.removeEventListener("abort", stop));
}

/** Scans on other threads, which use more cores and whose memory can be bounded and given back. */
export async function runLongScan(scan: LongScan, tell: Tell, signal?: AbortSignal): Promise<void> {
  const channels = Array.from({ length: HELPERS }, () => new MessageChannel());
  const data = { ...scan, ports: channels.map((it) => it.port1) };
  const writer = scan.writesHere
    ? undefined
    : startThread(moduleUrl("./write_worker.ts", import.meta.url), data);
  const threads = channels.map(({ port2 }) =>
    startThread(moduleUrl("./read_worker.ts", import.meta.url), { ...scan, ports: [port2] })
  ).concat(writer ?? []);
  const failure = new Promise((_, reject) => threads.forEach((it) => it.on("error", reject)));
  try {
    await Promise.race([
      writer ? untilWritten(writer, tell, signal) : writeHere(data, tell, signal),
      failure,
    ]);
  } finally {
    await Promise.all(threads.map((thread) => thread.terminate()));
  }
}
