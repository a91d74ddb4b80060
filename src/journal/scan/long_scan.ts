import type { Privacy } from "../privacy.ts";
import type { LogName } from "./find_logs.ts";
import type { ScanNews } from "./store_logs.ts";
import { startThread } from "./threads.ts";

export interface LongScan {
  stateDir: string;
  privacy: Privacy;
  only?: LogName[];
}

export type LongScanMessage = ScanNews | "over" | { failure: string };

/** Scans on other threads, which use more cores and whose memory can be bounded. */
export async function runLongScan(
  scan: LongScan,
  tell: (news: ScanNews) => void,
  signal?: AbortSignal,
): Promise<void> {
  const thread = startThread(new URL("./long_scan_worker.ts", import.meta.url), scan);
  const stop = (): void => thread.postMessage("stop");
  signal?.addEventListener("abort", stop);
  try {
    await new Promise<void>((resolve, reject) => {
      thread.on("error", reject).on("message", (message: LongScanMessage) => {
        if (message === "over") resolve();
        else if ("failure" in message) reject(new Error(message.failure));
        else tell(message);
      });
    });
  } finally {
    signal?.removeEventListener("abort", stop);
    await thread.terminate();
  }
}
