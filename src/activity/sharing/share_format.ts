// What a share holds beside its attribution. To whoever reads it, all of it is outside input.
import { decodeText } from "../../support/decode_text.ts";
import { UserError } from "../../support/errors.ts";
import { stringOf } from "../../support/json_values.ts";
import { STORES } from "../../support/store/stores.ts";
import { outsideJson } from "../checkpoints/explain/shares.ts";

export const SESSION_FILE = "session.json";
export const STEPS_FILE = "steps.jsonl";
export const SHARE_VERSION = STORES.shares.version;
export const MAX_SESSION_FILE_BYTES = 1024 * 1024;
export const MAX_STEPS_MIB = 32;

/** Stands for the top folder of the work tree, which is another in each clone. */
export const REPOSITORY = "{repository}";

/** The content of `session.json`. */
export interface SharedSession {
  version: typeof SHARE_VERSION;
  title: string | null;
  branch: string | null;
  model: string | null;
  provider: string | null;
}

/** A line of `steps.jsonl`. */
export interface SharedStep {
  kind: "prompt" | "reply" | "tool";
  /** For a tool, its command, path or query. */
  text: string;
  tool?: string;
  output?: string;
}

function plainName(value: unknown): string | null {
  return typeof value === "string" && /^\w[\w.:/@-]{0,99}$/.test(value) ? value : null;
}

/** Undefined for one that is damaged, or of a later version. */
export function parseSharedSession(bytes: Uint8Array | undefined): SharedSession | undefined {
  const { version, title, branch, model, provider } = outsideJson(bytes);
  if (version !== SHARE_VERSION) return undefined;
  return {
    version,
    title: stringOf(title) ?? null,
    branch: stringOf(branch) ?? null,
    model: plainName(model),
    provider: plainName(provider),
  };
}

/** A line that is no step costs only itself. */
export function parseSteps(bytes: Uint8Array | undefined, ref: string): SharedStep[] {
  const lines = decodeText(bytes ?? new Uint8Array()).split("\n").filter((line) => line[0] === "{");
  const steps = lines.flatMap((line): SharedStep | [] => {
    const { kind, text, tool, output } = outsideJson(line);
    if (typeof text !== "string") return [];
    if (kind === "prompt" || kind === "reply") return text.trim() ? { kind, text } : [];
    if (kind !== "tool") return [];
    return { kind, text, tool: plainName(tool) ?? "other", output: stringOf(output) ?? "" };
  });
  if (steps.length > 0) return steps;
  throw new UserError(
    `the ${STEPS_FILE} of ${ref} is missing, damaged or larger than ${MAX_STEPS_MIB} MiB`,
    "Ask for the session to be shared again.",
  );
}
