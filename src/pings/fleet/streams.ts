import {
  JetStreamApiCodes,
  JetStreamApiError,
  type StreamConfig,
  type StreamInfo,
} from "@nats-io/jetstream";
import type { Fleet } from "./fleet.ts";
import type { Link } from "./link.ts";
import { ALL_ANNOUNCEMENTS, ALL_BATCHES, HOSTS_STREAM, PINGS_STREAM } from "./subjects.ts";

const CLUSTER_REPLICAS = 3;
const MAX_BATCHES_FROM_HOST_TO_HOST = 10_000;
const MAX_ANNOUNCEMENT_BYTES = 256 * 1024;
const MAX_HOSTS_BYTES = 64 * 1024 * 1024;

export function isMissing(error: unknown): boolean {
  return error instanceof JetStreamApiError && error.code === JetStreamApiCodes.StreamNotFound;
}

async function ensureStream(
  { manager }: Link,
  config: Partial<StreamConfig> & { name: string },
): Promise<StreamInfo> {
  try {
    return await manager.streams.info(config.name);
  } catch (error) {
    if (!isMissing(error)) throw error;
    return await manager.streams.add({ storage: "file", ...config });
  }
}

/**
 * Makes the streams that are missing, and leaves the others as their keeper has tuned them.
 * Returns when the stream of pings was made: a new one has lost what the last one held.
 */
export async function ensureStreams(link: Link, fleet: Fleet): Promise<string> {
  const num_replicas = fleet.replicas ?? (link.connection.info?.cluster ? CLUSTER_REPLICAS : 1);
  await ensureStream(link, {
    name: HOSTS_STREAM,
    subjects: [ALL_ANNOUNCEMENTS],
    num_replicas,
    max_msgs_per_subject: 1,
    max_msg_size: MAX_ANNOUNCEMENT_BYTES,
    max_bytes: MAX_HOSTS_BYTES,
  });
  const { created } = await ensureStream(link, {
    name: PINGS_STREAM,
    subjects: [ALL_BATCHES],
    num_replicas,
    max_bytes: fleet.maxBytes,
    max_msgs_per_subject: MAX_BATCHES_FROM_HOST_TO_HOST,
    discard: "new",
    discard_new_per_subject: true,
  });
  return created;
}
