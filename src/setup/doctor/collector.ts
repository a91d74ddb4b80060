// Doctor's checks of the collector: its secrets, service, port, drop folder and background parts.

import type { ResolvedConfig } from "../../config/resolved.ts";
import { readSecrets } from "../../config/secrets.ts";
import { secretsOf } from "../../pings/sinks/sink_secrets.ts";
import { isDropFolderWatched, probePort } from "../../pings/sources/probe.ts";
import type { HealthAnswer } from "../../pings/sources/webhook/health.ts";
import { unlessMissing } from "../../support/errors.ts";
import { tildePath } from "../../support/folders.ts";
import { counted } from "../../support/format.ts";
import { describeFault, readHealth } from "../../support/health.ts";
import { type Address, urlOf } from "../../support/loopback.ts";
import { VERSION } from "../../support/self.ts";
import { envFilePath, variablesWithRemarks } from "../service/env_file.ts";
import { jobFor, serviceSecretProblems } from "../service/job.ts";
import { describeState, isInstalled, nativeManager, unitProblems } from "../service/service.ts";
import { broken, type Finding, ok, warning } from "./finding.ts";

const INSTALL = "agent-watcher service install";
export const START = `Start one: ${INSTALL}, or in a terminal: agent-watcher`;

function checkSecretFile(path: string): Finding[] {
  const mode = unlessMissing(() => Deno.statSync(path))?.mode ?? 0;
  const shown = tildePath(path);
  return mode & 0o004 ? [warning(`anyone may read ${shown}`, `Run: chmod 600 ${shown}`)] : [];
}

export function checkSecrets(config: ResolvedConfig): Finding[] {
  const secrets = [...config.webhook?.routes.values() ?? []].flatMap(({ secrets }) => secrets);
  secrets.push(...config.sinks.flatMap(secretsOf));
  const headers = config.traceExports.flatMap(({ headers }) => Object.values(headers));
  secrets.push(...headers.filter((value) => typeof value === "object"));
  if (config.fleet?.secret) secrets.push(config.fleet.secret);
  // Whether a forge's token works is told with the pull requests.
  const tokens = Object.values(config.settings.pullRequests?.hosts ?? {})
    .flatMap(({ secret }) => secret ?? []);
  if (secrets.length + tokens.length === 0) return [ok("the config names none")];
  const forService = isInstalled(nativeManager());
  const problems = forService ? serviceSecretProblems(config) : readSecrets(config).problems;
  const place = forService ? `as NAME=value in ${tildePath(envFilePath())}` : "in this shell";
  const files = new Set(
    [...secrets, ...tokens].map((it) => "file" in it ? it.file : envFilePath()),
  );
  return [
    ...problems.map((problem) => broken(problem, `Write the file, or set the variable ${place}.`)),
    ...problems.length === 0 && secrets.length > 0
      ? [ok(`${counted(secrets.length, "secret")} can be read`)]
      : [],
    ...[...files].flatMap(checkSecretFile),
  ];
}

export async function checkService({ settings }: ResolvedConfig): Promise<Finding[]> {
  const manager = nativeManager();
  if (!isInstalled(manager)) {
    return [warning("not installed, so nothing restarts the collector", `Run: ${INSTALL}`)];
  }
  const current = await manager.state();
  const message = `${manager.name}: ${describeState(current)}`;
  const findings = [
    current.state === "running"
      ? ok(message)
      : broken(message, `See why: ${manager.logCommand()}. Then start it: ${INSTALL}`),
  ];
  for (const problem of unitProblems(manager, jobFor(settings))) {
    findings.push(warning(problem, `Run: ${INSTALL}`));
  }
  for (const name of variablesWithRemarks(envFilePath())) {
    findings.push(warning(
      `the # in ${name}, in ${
        tildePath(envFilePath())
      }, starts no comment: it is part of the value`,
      "Put the comment on a line of its own, or the whole value in quotes.",
    ));
  }
  const linger = await manager.lingerAdvice?.();
  if (linger) findings.push(warning("it stops when you log out", `Run: ${linger}`));
  return findings;
}

function checkRunning(url: string, health: HealthAnswer, paths: string[]): Finding {
  const { version = VERSION, routes = {}, received, emitted, errors } = health;
  const missing = paths.filter((path) => !Object.hasOwn(routes, path));
  if (missing.length > 0) {
    return broken(
      `the collector on ${url} has no route ${missing.join(", ")}`,
      `It runs another config, or could not reload this one. Restart it: ${INSTALL}`,
    );
  }
  if (version !== VERSION) {
    return warning(`the collector on ${url} is version ${version}`, `Restart it: ${INSTALL}`);
  }
  return ok(`${url} answers: ${received} received, ${emitted} emitted, ${errors} errors`);
}

async function checkAddress(listen: Address, paths: string[]): Promise<Finding> {
  if (listen.port === 0) return ok("chosen at each start, so not tried");
  const url = urlOf(listen);
  const port = await probePort(listen);
  if (port.state === "collector") return checkRunning(url, port.health, paths);
  if (port.state === "closed") return broken(`no collector listens on ${url}`, START);
  return broken(
    `what listens on ${url} does not answer as a collector`,
    `Find it with: lsof -i :${listen.port}. Stop it, or change sources.webhook.listen.`,
  );
}

export async function checkPort({ webhook }: ResolvedConfig): Promise<Finding[]> {
  return webhook ? [await checkAddress(webhook.listen, [...webhook.routes.keys()])] : [];
}

export function checkDropWatch({ dropFolder }: ResolvedConfig): Finding[] {
  if (!dropFolder) return [];
  const isWatched = isDropFolderWatched(dropFolder.path);
  return [isWatched ? ok("a collector watches it") : broken("no collector watches it", START)];
}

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
