import { messageOf } from "../../../support/errors.ts";
import { load } from "../../../support/own_files.ts";
import type { Destination } from "../destination.ts";
import type { ReadySink } from "../sink.ts";
import { withoutSecrets } from "../sink_secrets.ts";

/** What each file under `kinds/` exports by default. */
type Kind = (sink: ReadySink, signingKey: Uint8Array) => Destination;

/** Loads a sink's kind. No error of the destination holds a secret, even one that a receiver echoed. */
export async function openDestination(
  sink: ReadySink,
  signingKey: Uint8Array,
): Promise<Destination> {
  const kind = await load<{ default: Kind }>(`./${sink.kind}.ts`, import.meta.url);
  const destination = kind.default(sink, signingKey);
  const rethrow = (thrown: unknown): never => {
    const error = thrown instanceof Error ? thrown : new Error();
    error.message = withoutSecrets(messageOf(thrown), sink);
    throw error;
  };
  return {
    ...destination,
    async send(batch): Promise<string | void> {
      try {
        return await destination.send(batch);
      } catch (thrown) {
        rethrow(thrown);
      }
    },
    takeBack: destination.takeBack && ((handle) => destination.takeBack!(handle).catch(rethrow)),
  };
}
