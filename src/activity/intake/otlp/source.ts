// Who sent an OTLP request, and what had to be left out of it.
import { type Client, clientOfService } from "../../../agents/otel_events.ts";
import { type Fields, stringOf } from "../../../support/json_values.ts";
import { MAX_AGENT_NAME } from "../records/parse_record.ts";

/** Who sent something, as its resource tells. */
export interface Source {
  agent: string;
  /** Set for a client that we know. */
  client?: Client;
  session?: string;
  cwd?: string;
  isExported?: boolean;
  /** A model provider's own library. */
  isLibrary?: boolean;
}

const SESSION_KEYS = ["gen_ai.conversation.id", "session.id", "conversation.id"];

/** The first of these attributes that holds text. */
export function firstText(attributes: Fields, keys: readonly string[]): string | undefined {
  for (const key of keys) {
    const value = attributes[key];
    const text = typeof value === "number" ? String(value) : stringOf(value);
    if (text) return text;
  }
}

export function sessionIn(attributes: Fields): string | undefined {
  return firstText(attributes, SESSION_KEYS);
}

export function folderIn(attributes: Fields): string | undefined {
  return stringOf(attributes["process.working_directory"]);
}

export function sourceOf(resource: Fields): Source {
  const service = stringOf(resource["service.name"]) ?? "unknown_service";
  const isExported = "agent_watcher.journal" in resource || undefined;
  const client = isExported ? undefined : clientOfService(service);
  return {
    agent: client?.agent ??
      service.slice(0, MAX_AGENT_NAME).replace(/\p{Cc}/gu, " ").toWellFormed(),
    client,
    session: sessionIn(resource),
    cwd: folderIn(resource),
    isExported,
  };
}

/** What a request held that could not be taken, for its answer. */
export class Rejections {
  count = 0;
  readonly #reasons = new Set<string>();

  add(reason: string): void {
    this.count++;
    this.#reasons.add(reason);
  }

  get message(): string {
    return [...this.#reasons].join("; ");
  }
}
