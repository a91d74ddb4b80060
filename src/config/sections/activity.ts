// The config's `activity` section: what the journal takes in, and what it keeps.

import * as z from "zod";
import { upstreamNameProblem, upstreamProblem } from "../../activity/intake/api_proxy/upstreams.ts";
import type { ShellSettings } from "../../activity/intake/own_work/history_files.ts";
import type { JournalSettings } from "../../activity/journal/settings.ts";
import { KNOWN_AGENTS } from "../../agents/names.ts";
import { parseListen } from "../../support/loopback.ts";
import type { Resolver } from "../resolver.ts";
import {
  checkedText,
  listen,
  named,
  oneOf,
  orList,
  type Report,
  section,
  text,
  typed,
  withRules,
} from "../schema_parts.ts";
import { readers, resolveReaders } from "./readers.ts";
import { traceExports } from "./trace_export.ts";

const paths = orList(text).optional();
const histories = section({ bash: paths, zsh: paths, fish: paths });

export const shell = typed(
  (typeOf) => `boolean | ${typeOf(histories)}`,
  oneOf<boolean | z.output<typeof histories>>((value) =>
    typeof value === "object" && !Array.isArray(value) ? histories : z.boolean()
  ),
);

function resolveShell(
  given: true | z.output<typeof histories>,
  { absolute }: Resolver,
): ShellSettings {
  const named = Object.entries(given).filter(([, paths]) => paths !== undefined);
  if (named.length === 0) return true;
  return Object.fromEntries(
    named.map(([name, paths]) => [name, [paths].flat().map((it) => absolute(it))]),
  );
}

const upstreams = z.record(z.string(), checkedText(upstreamProblem));

/** `activity` is that section, which may have other faults. */
function upstreamsFit(activity: Record<string, unknown>, report: Report): void {
  const own = parseListen(String(activity.listen));
  for (const [name, address] of Object.entries(activity.upstreams ?? {})) {
    const problem = upstreamNameProblem(name);
    if (problem) report(problem, "upstreams", name);
    const { host = "" } = URL.parse(String(address)) ?? {};
    const target = parseListen(host);
    if (own && target?.port === own.port && target.hostname === own.hostname) {
      report("is this collector's own address; give that of the model's API", "upstreams", name);
    }
  }
}

const dollars = z.number().nonnegative();

const folders = z.array(text).readonly().optional();

/** Windsurf keeps no log that can be read. */
const LOGGING_AGENTS = KNOWN_AGENTS.filter((agent) => agent !== "windsurf");

const modelPrice = named(
  "ModelPrice",
  section({
    input: dollars,
    output: dollars,
    cache_read: dollars.optional().describe("@default the `input` price"),
    cache_write: dollars.optional().describe("@default the `input` price"),
    cache_write_1h: dollars.optional().describe("@default the `cache_write` price"),
  }),
  "US dollars for a million tokens.",
);

const activityKeys = section({
  capture: z.enum(["full", "metadata"]).optional().describe(
    '`metadata` stores no text at all. @default "full"',
  ),
  exclude: z.array(text).readonly().optional().describe(
    "Projects to skip: folders, globs, or bare project names.",
  ),
  export: traceExports.optional().describe("By a name of your choice: where to send OTLP traces."),
  folders: section(Object.fromEntries(LOGGING_AGENTS.map((agent) => [agent, folders]))).optional()
    .describe(
      "By agent, its own folders to read besides the usual one: other accounts, or copies from other machines.",
    ),
  git: z.boolean().optional().describe(
    "Reads your commits in the repositories where sessions ran. @default false",
  ),
  listen: listen.optional().describe(
    "Takes records at `/ingest`, and OTLP. Loopback only, such as `127.0.0.1:4318`. Off by default.",
  ),
  prices: z.record(z.string(), modelPrice).optional().describe(
    "By model name. They win over the built-in prices.",
  ),
  readers: readers.optional().describe("By an agent's name: log files of its own to follow."),
  shell: shell.optional().describe(
    "Reads your shell history: `true` for the usual files, or by shell its path. @default false",
  ),
  upstreams: upstreams.optional().describe(
    "By name, where `/proxy/NAME/…` goes. `anthropic`, `openai` and `google` are built in.",
  ),
});

export const activity = withRules(activityKeys, upstreamsFit);

export function resolveActivity(
  keys: z.output<typeof activity> | undefined,
  resolver: Resolver,
): JournalSettings["activity"] {
  const { absolute } = resolver;
  const readers = resolveReaders(keys?.readers, resolver).map(({ parse: _, ...plain }) => plain);
  return {
    enabled: keys !== undefined,
    capture: keys?.capture ?? "full",
    exclude: (keys?.exclude ?? []).map((it) =>
      it.startsWith("**/") || !/^~$|\//.test(it) ? it : absolute(it)
    ),
    ...keys?.folders &&
      {
        folders: Object.fromEntries(
          Object.entries(keys.folders).map(([agent, roots = []]) => [
            agent,
            roots.map((it) => absolute(it)),
          ]),
        ),
      },
    ...keys?.listen && { listen: parseListen(keys.listen) },
    prices: keys?.prices ?? {},
    ...readers.length > 0 && { readers },
    ...keys?.shell && { shell: resolveShell(keys.shell, resolver) },
    ...keys?.git && { git: true },
    ...keys?.upstreams && { upstreams: keys.upstreams },
  };
}
