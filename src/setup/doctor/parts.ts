import type { ResolvedConfig } from "../../config/resolved.ts";
import { describeFault, readHealth } from "../../support/health.ts";
import { broken, type Finding, ok } from "./finding.ts";

/** What a running collector says of its parts. A fault that `known` has named is left out. */
export function checkParts({ settings }: ResolvedConfig, known: readonly Finding[]): Finding[] {
  const parts = readHealth(settings.stateDir);
  const working = parts.filter(({ state }) => state === "ok").map(({ part }) => part);
  const faults = parts.flatMap(({ part, faults, progress_at }) =>
    faults
      .filter(({ error }) => !known.some(({ message }) => message.includes(error)))
      .map((fault) =>
        broken(
          `${part} is failing since ${fault.since}: ${describeFault(fault)}` +
            (progress_at ? ` (last progress: ${progress_at})` : ""),
          fault.fix ?? "The collector tries again by itself, once the cause is gone.",
        )
      )
  );
  return working.length > 0 ? [...faults, ok(`working: ${working.join(", ")}`)] : faults;
}
