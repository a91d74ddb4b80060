import { messageOf, unlessMissing, UserError } from "../../support/errors.ts";
import { configureLog, log } from "../../support/log.ts";

/** Past this the log becomes `hook.log.1`, replacing the one before. */
const MAX_LOG_BYTES = 256 * 1024;

export function hookLogPath(stateDir: string): string {
  return `${stateDir}/hook.log`;
}

/** Notes why a hook could not do its work, where the user and `doctor` can find it. */
export function logHookFault(stateDir: string, agent: string | undefined, error: unknown): void {
  const path = hookLogPath(stateDir);
  Deno.mkdirSync(stateDir, { recursive: true, mode: 0o700 });
  const info = unlessMissing(() => Deno.statSync(path));
  if (info && (info.size > MAX_LOG_BYTES || info.isFifo)) Deno.renameSync(path, `${path}.1`);
  configureLog({
    sink: (line) => Deno.writeTextFileSync(path, line + "\n", { append: true, mode: 0o600 }),
  });
  const hint = error instanceof UserError ? error.hint : undefined;
  log.error("hook failed", { agent, error: messageOf(error), hint });
}
