import { messageOf, UserError } from "../../../support/errors.ts";
import { lockFile } from "../../../support/store/lock.ts";
import type { Folders } from "../../inbox/inbox_index.ts";
import type { Ping } from "../../inbox/ping.ts";
import { PingWriter } from "../source.ts";
import { type FailedRequest, FailedRequests } from "./failed_requests.ts";
import { KeptBodies } from "./kept_bodies.ts";
import { deliver } from "./receive.ts";
import type { ResolvedRoute } from "./route.ts";

export interface Replayed extends Omit<FailedRequest, "reason"> {
  /** Only a request that `failed` is still kept. */
  outcome: "delivered" | "withdrawn" | "repeat" | "filtered" | "failed";
  reason?: string;
  pings: Ping[];
}

/** The kept requests whose ids start with one of `ids`, or all of them. */
export function selectFailed(store: FailedRequests, ids: string[]): FailedRequest[] {
  const all = store.list();
  const unknown = ids.find((start) => !start || !all.some(({ id }) => id.startsWith(start)));
  if (unknown !== undefined) {
    throw new UserError(
      `no failed request has the id "${unknown}"`,
      "List them with: agent-watcher replay --list",
    );
  }
  return all.filter(({ id }) => ids.length === 0 || ids.some((start) => id.startsWith(start)));
}

/** Runs kept requests through today's config, oldest first. No collector need be running. */
export async function replayFailed(
  config: { settings: Folders; webhook?: { routes: Map<string, ResolvedRoute> } },
  ids: string[] = [],
): Promise<Replayed[]> {
  const store = new FailedRequests(config.settings.stateDir);
  if (selectFailed(store, ids).length === 0) return [];
  using lock = store.openLock();
  await lockFile(lock, "the failed requests");
  await using writer = new PingWriter(config.settings);
  const withdraw = writer.withdrawer("deliveries");
  const bodies = new KeptBodies(config.settings.stateDir);

  async function replay({ id, route: path, ts }: FailedRequest): Promise<Replayed> {
    const pings: Ping[] = [];
    const emit = writer.emitter("deliveries", (ping) => pings.push(ping));
    try {
      const arrival = store.read(id);
      const route = config.webhook?.routes.get(path);
      if (!route) throw new Error(`the config has no route ${path}`);
      const outcome = await deliver(route, arrival, {
        emit,
        withdraw,
        subjects: writer.subjects,
        bodies,
      }, {
        arrivedAt: Date.parse(ts),
        onceKey: store.onceKeyOf(id),
      });
      store.remove(id);
      return {
        id,
        route: path,
        ts,
        outcome: typeof outcome === "string" ? outcome : "filtered",
        pings,
      };
    } catch (error) {
      return { id, route: path, ts, outcome: "failed", reason: messageOf(error), pings };
    }
  }

  const results = [];
  for (const request of selectFailed(store, ids)) results.push(await replay(request));
  return results;
}
