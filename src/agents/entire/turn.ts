import { type Fields, fieldsOf, isFields, stringOf } from "../../support/json_values.ts";
import { dirname, join } from "../../support/paths.ts";
import type { Tokens } from "../activity.ts";
import type { Plugin, PluginInfo } from "./plugin.ts";

const MAX_ITEMS = 1000;
const MAX_NESTING = 20;

/** What a plugin finds in a stretch of a transcript. */
export interface Turn {
  prompts: string[];
  files: string[];
  reply?: string;
  tokens?: Tokens;
  /** Where the next one starts, in the plugin's own unit. */
  end: number;
}

function countOf(value: unknown): number {
  return Number.isSafeInteger(value) ? Math.min(1e12, Math.max(0, value as number)) : 0;
}

function stringsOf(value: unknown): string[] {
  return Array.isArray(value) ? value.filter(stringOf).slice(0, MAX_ITEMS) : [];
}

/** With those of its subagents, which it does not include. */
function tokensOf(answer: Fields): Tokens {
  const levels = [answer];
  while (levels.length < MAX_NESTING && isFields(levels.at(-1)!.subagent_tokens)) {
    levels.push(fieldsOf(levels.at(-1)!.subagent_tokens));
  }
  const total = (key: string): number => levels.reduce((sum, it) => sum + countOf(it[key]), 0);
  return {
    input: total("input_tokens"),
    output: total("output_tokens"),
    cacheRead: total("cache_read_tokens"),
    cacheWrite: total("cache_creation_tokens"),
  };
}

/** One session's transcript, which only its plugin can read. */
export class Transcript {
  constructor(
    private readonly plugin: Plugin,
    readonly info: PluginInfo,
    private readonly session: string,
    private readonly ref: string,
  ) {}

  /** 0 for a plugin that cannot tell. */
  async position(): Promise<number> {
    if (!this.info.can("transcript_analyzer")) return 0;
    return countOf(
      (await this.plugin.ask(["get-transcript-position", "--path", this.ref])).position,
    );
  }

  /** From `known` on, or from the start of one that has become shorter. */
  async readFrom(known: number): Promise<Turn> {
    const { plugin, ref, info: { can } } = this;
    if (can("transcript_preparer")) await plugin.run(["prepare-transcript", "--session-ref", ref]);
    const end = await this.position();
    const isReadable = can("transcript_analyzer");
    if (isReadable && end === known) return { prompts: [], files: [], end };
    const from = ["--offset", String(end < known ? 0 : known)];
    const knowsSubagents = can("subagent_aware_extractor");
    const subagents = ["--subagents-dir", join(dirname(ref), this.session, "subagents")];
    const raw = knowsSubagents || can("token_calculator")
      ? await plugin.run(["read-transcript", "--session-ref", ref])
      : undefined;
    const analyze = (...args: string[]): Promise<Fields> | Fields =>
      isReadable ? plugin.ask(args) : {};
    const [{ prompts }, { files }, { summary }, tokens] = await Promise.all([
      analyze("extract-prompts", "--session-ref", ref, ...from),
      knowsSubagents
        ? plugin.ask(["extract-all-modified-files", ...from, ...subagents], raw)
        : analyze("extract-modified-files", "--path", ref, ...from),
      analyze("extract-summary", "--session-ref", ref),
      raw && plugin.ask(
        knowsSubagents
          ? ["calculate-total-tokens", ...from, ...subagents]
          : ["calculate-tokens", ...from],
        raw,
      ),
    ]);
    return {
      prompts: stringsOf(prompts),
      files: stringsOf(files),
      reply: stringOf(summary),
      tokens: tokens && tokensOf(tokens),
      end,
    };
  }
}
