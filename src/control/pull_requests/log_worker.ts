// Reads one job's log. It may have many megabytes, which here stall no webhook, and whose memory is
// given back when the thread ends.
import { maskSecrets } from "../../activity/journal/mask.ts";
import { excerptLog, type LogExcerpt } from "../../pings/forges/excerpt.ts";
import { serveCalls } from "../../support/thread.ts";

/** Gives undefined at the log's end. */
type NextChunk = () => Promise<Uint8Array | undefined>;

async function* chunksOf(next: NextChunk): AsyncGenerator<Uint8Array> {
  for (let chunk = await next(); chunk; chunk = await next()) yield chunk;
}

export const calls = serveCalls({
  excerpt(next: NextChunk, maxExcerptBytes: number): Promise<LogExcerpt> {
    return excerptLog(chunksOf(next), { mask: maskSecrets, maxExcerptBytes });
  },
});
