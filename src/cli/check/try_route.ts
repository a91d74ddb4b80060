import type { ResolvedConfig } from "../../config/resolved.ts";
import { type DeliveryStatus, foresee } from "../../control/delivery/delivery_status.ts";
import { describeAbout } from "../../pings/inbox/about.ts";
import { createPing, type Ping } from "../../pings/inbox/ping.ts";
import { RuleFailure } from "../../pings/sources/rule.ts";
import { interpret, type Meaning, parseRequest } from "../../pings/sources/webhook/receive.ts";
import {
  findRoute,
  type ResolvedRoute,
  splitUrl,
  toArrival,
} from "../../pings/sources/webhook/route.ts";
import { messageOf, UsageError, UserError } from "../../support/errors.ts";
import { BodyPool, decodeBody, readBody } from "../../support/http/read_body.ts";
import { Refusal } from "../../support/http/refusal.ts";
import { print, printJson, printNote } from "../../support/stdio.ts";
import { didYouMean } from "../../support/suggest.ts";
import { paint, safeLine, safeText } from "../../support/terminal.ts";
import type { Args } from "../command.ts";

function routeAt({ webhook }: ResolvedConfig, path: string): ResolvedRoute {
  const route = webhook && findRoute(webhook.routes, path);
  if (route) return route;
  throw new UsageError(
    `the config has no route ${path}`,
    didYouMean(path, webhook?.routes.keys() ?? []) ?? "List them with: agent-watcher check",
  );
}

function parseHeaders(lines: string[]): Headers {
  const headers = new Headers();
  for (const line of lines) {
    const [, name = "", value = ""] = /^([^:]*):(.*)$/.exec(line) ?? [];
    try {
      // As on the wire: one character for each byte.
      headers.append(name.trim(), String.fromCharCode(...new TextEncoder().encode(value)));
    } catch {
      throw new UsageError("--header takes a name, a colon and a value, on one line");
    }
  }
  return headers;
}

function openBody(file: string | undefined): ReadableStream<Uint8Array> | undefined {
  if (file === undefined) return undefined;
  if (file === "-") return Deno.stdin.readable;
  try {
    if (Deno.statSync(file).isDirectory) throw new Error("it is a folder");
    return Deno.openSync(file).readable;
  } catch (error) {
    const cause = error instanceof Deno.errors.NotFound ? "it does not exist" : messageOf(error);
    throw new UsageError(`cannot read the body ${file}: ${cause}`);
  }
}

async function dryRun(route: ResolvedRoute, query: string, args: Args): Promise<Meaning> {
  const headers = parseHeaders(args.list("header"));
  const body = openBody(args.text("body"));
  using pool = new BodyPool();
  const limits = { maxBytes: route.maxBodyBytes, pool, hold: pool.open() };
  try {
    const sent = await readBody(new Request("http://localhost", { method: "POST", body }), limits);
    const bytes = await decodeBody(sent, headers.get("content-encoding") ?? "", limits);
    const arrival = toArrival(bytes, headers, query);
    return await interpret(route, arrival, parseRequest(route, arrival));
  } catch (error) {
    if (!(error instanceof Refusal || error instanceof RuleFailure)) throw error;
    const status = error instanceof Refusal ? error.status : 500;
    throw new UserError(`that request would get a ${status}: ${error.message}`);
  }
}

function formatPing(
  { to, type, priority, payload, about, subject, expires, delivery }: Ping & {
    delivery?: DeliveryStatus;
  },
): string {
  return [
    paint("bold", safeLine(`${type} (${priority}) to ${to}`)),
    ...about ? [paint("dim", safeText(`About: ${describeAbout(about)}`))] : [],
    ...subject ? [paint("dim", safeLine(`Subject: ${subject}`))] : [],
    ...expires ? [paint("dim", safeLine(`Expires: ${expires}`))] : [],
    ...delivery ? [paint("dim", safeLine(`Now: ${delivery.text}`))] : [],
    safeText(payload),
  ].join("\n");
}

/** Shows what one request would give. It skips the proof, and writes nothing. */
export async function tryRoute(config: ResolvedConfig, args: Args): Promise<void> {
  const typed = args.text("route")!;
  const { path, query } = typed.startsWith("/")
    ? splitUrl(`http://localhost${typed}`)
    : { path: typed, query: "" };
  const meaning = await dryRun(routeAt(config, path), query, args);
  const made = "pingRequests" in meaning ? meaning.pingRequests.map(createPing) : [];
  const pings = await Array.fromAsync(made, async (ping) => ({
    ...ping,
    delivery: ping.about && await foresee(config.settings, ping),
  }));
  if ("skipped" in meaning) printNote(`No ping. The answer is 200: ${safeLine(meaning.skipped)}`);
  const { update, ends = [] } = meaning.news?.settles ? meaning.news : {};
  const closed = [...update ? [update.subject] : [], ...ends.map(({ prefix }) => `${prefix}…`)];
  if (closed.length > 0) {
    printNote(safeLine(`It closes older pings of: ${closed.join(", ")}`, 2000));
  }
  if ("withdrawal" in meaning) {
    const { recipients, subject } = meaning.withdrawal;
    const say = args.flag("json") ? printNote : print;
    say(safeLine(`No ping. It withdraws the subject "${subject}" from ${recipients.join(", ")}`));
  }
  if (args.flag("json")) printJson(pings);
  else if (pings.length > 0) print(pings.map(formatPing).join("\n\n"));
}
