import { messageOf } from "../../support/errors.ts";
import { describeSecret, readSecret, type Secret, type Variables } from "../../support/secret.ts";

/** One entry of `activity.export`. */
export interface TraceExport {
  name: string;
  /** Ends in `/v1/traces`. */
  url: string;
  headers: Record<string, string | Secret>;
  /** With none, JSON is sent until the receiver says that it takes no JSON. */
  protocol?: "http/json" | "http/protobuf";
  withText: boolean;
  /** What ended before this time is not sent. */
  sinceMs: number;
}

/** With its secrets read. */
export type ReadyExport = Omit<TraceExport, "headers"> & { headers: Record<string, string> };

export function headerValueProblem(value: string): string | undefined {
  return /^[\t -~]*$/.test(value) ? undefined : "must be one line of ASCII";
}

/** The export is fit for use only where there is no problem. None of those holds a secret. */
export function readExportSecrets(
  target: TraceExport,
  env?: Variables,
): { ready: ReadyExport; problems: string[] } {
  const problems: string[] = [];
  const read = (secret: Secret): string => {
    try {
      const value = readSecret(secret, env);
      const problem = headerValueProblem(value);
      if (problem) throw new Error(`it ${problem}`);
      return value;
    } catch (error) {
      const cause = `${describeSecret(secret)}: ${messageOf(error)}`;
      problems.push(`export ${target.name} cannot use the secret ${cause}`);
      return "";
    }
  };
  const headers = Object.entries(target.headers)
    .map(([name, value]) => [name, typeof value === "string" ? value : read(value)]);
  return { ready: { ...target, headers: Object.fromEntries(headers) }, problems };
}
