import { readExportSecrets } from "../control/traces/trace_export.ts";
import { readFleetSecret } from "../pings/fleet/fleet.ts";
import { SENDERS } from "../pings/senders/mod.ts";
import { readSinkSecrets } from "../pings/sinks/sink_secrets.ts";
import { messageOf } from "../support/errors.ts";
import { describeSecret, readSecret, type Variables } from "../support/secret.ts";
import type { ResolvedConfig } from "./resolved.ts";

interface RouteSecrets {
  /** By route path. */
  values: Map<string, string[]>;
  /** One line for each secret that cannot be used. None holds a secret. */
  problems: string[];
}

export function readSecrets(
  { webhook, sinks, traceExports, fleet }: ResolvedConfig,
  env: Variables = Deno.env,
): RouteSecrets {
  const found: RouteSecrets = { values: new Map(), problems: [] };
  for (const { path, secrets, sender } of webhook?.routes.values() ?? []) {
    const values = secrets.flatMap((secret) => {
      try {
        const value = readSecret(secret, env);
        const problem = sender && SENDERS[sender].secretProblem?.(value);
        if (problem) throw new Error(problem);
        return value;
      } catch (error) {
        found.problems.push(
          `route ${path} cannot use the secret ${describeSecret(secret)}: ${messageOf(error)}`,
        );
        return [];
      }
    });
    found.values.set(path, values);
  }
  found.problems.push(...sinks.flatMap((sink) => readSinkSecrets(sink, env).problems));
  found.problems.push(...traceExports.flatMap((it) => readExportSecrets(it, env).problems));
  if (fleet) found.problems.push(...readFleetSecret(fleet, env).problems);
  return found;
}
