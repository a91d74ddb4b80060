// A snippet that is pasted into the config may repeat a section that it has. JavaScript then keeps
// the last and drops the other without a word, so we look at the text itself.
import { readTextIfAny } from "../support/decode_text.ts";

/** At the top level's indent, or at none, as it is when pasted. */
const SECTION = /^(?: {0,2}|\t)(activity|checkpoints|delivery|fleet|guards|sinks|sources):/;

export function repeatedKeyWarnings(
  configFile?: string | null,
): { problem: string; fix: string }[] {
  if (!configFile || !/\.m?[jt]s$/.test(configFile)) return [];
  const lines = readTextIfAny(configFile)?.split("\n") ?? [];
  const start = lines.findIndex((line) => /^export default \{\s*$/.test(line));
  const end = lines.findIndex((line, at) => at > start && /^\}(?:;| satisfies| as)/.test(line));
  if (start < 0) return [];
  const found = lines.slice(start, end).flatMap((line, at) => {
    const key = SECTION.exec(line)?.[1];
    return key ? { key, line: start + at + 1 } : [];
  });
  return [...Map.groupBy(found, ({ key }) => key)].filter(([, alike]) => alike.length > 1)
    .map(([key, alike]) => ({
      problem: `the config has "${key}" on lines ${alike.map(({ line }) => line).join(" and ")}, ` +
        "and only the last counts",
      fix: "Put what they hold under one.",
    }));
}
