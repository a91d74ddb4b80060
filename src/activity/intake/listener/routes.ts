// The listener's paths: OTLP, records, the API proxy and `/health`.
import { type BodyPool, readBody } from "../../../support/http/read_body.ts";
import { Refusal } from "../../../support/http/refusal.ts";
import { isForwarded, isFromWebPage } from "../../../support/loopback.ts";
import { load } from "../../../support/own_files.ts";
import type { Part } from "../../../support/supervise.ts";
import type { JournalSettings } from "../../journal/settings.ts";
import type { Body, Job } from "../jobs.ts";
import { JSON_TYPE, PROTOBUF_TYPE, type Signal, SIGNALS } from "../otlp/signals.ts";
import type { IntakeWriter } from "../writer.ts";
import type { Tally } from "./health.ts";
import { MAX_BODY_BYTES, tooLarge } from "./limits.ts";

export function signalAt(path: string): Signal | undefined {
  const name = /^\/+v1\/(\w+)\/?$/.exec(path)?.[1];
  return name && Object.hasOwn(SIGNALS, name) ? name as Signal : undefined;
}

function mediaType({ headers }: Request): string {
  return (headers.get("content-type") ?? "").split(";")[0].trim().toLowerCase();
}

function isProtobuf(request: Request): boolean {
  return [PROTOBUF_TYPE, "application/protobuf"].includes(mediaType(request));
}

/** The type to read the request as, and to answer in. */
function otlpType(request: Request): string {
  if (isProtobuf(request)) return PROTOBUF_TYPE;
  if (mediaType(request) === JSON_TYPE || request.method !== "POST") return JSON_TYPE;
  throw new Refusal(415, `the Content-Type must be ${PROTOBUF_TYPE} or ${JSON_TYPE}`);
}

/** A `google.rpc.Status`, in the request's own encoding. */
export async function otlpRefusal(request: Request, refusal: Refusal): Promise<Response> {
  const { status, message, answer: { headers } } = refusal;
  if (!isProtobuf(request)) return Response.json({ message }, { status, headers });
  const { encode } = await load<typeof import("../otlp/wire/protobuf.ts")>(
    "../otlp/wire/protobuf.ts",
    import.meta.url,
  );
  return new Response(encode("Status", { message }) as BodyInit, {
    status,
    headers: { ...headers, "content-type": PROTOBUF_TYPE },
  });
}

const PATHS = "/v1/traces, /v1/logs, /v1/metrics, /ingest and /proxy/NAME";

export interface ListenerTools {
  settings: JournalSettings;
  part: Part;
  writer: IntakeWriter;
  pool: BodyPool;
  tally: Tally;
}

function checkCaller({ headers }: Request, host: string): void {
  if (isFromWebPage(headers, host)) throw new Refusal(403, "a web page may not use this address");
  if (isForwarded(headers, host)) {
    throw new Refusal(403, "the request came through a tunnel or proxy; only this machine may ask");
  }
}

function isGzipped({ headers }: Request): boolean {
  const encoding = headers.get("content-encoding") ?? "";
  if (/^(identity|none|)$/i.test(encoding)) return false;
  if (/^(x-)?gzip$/i.test(encoding)) return true;
  throw new Refusal(415, "the only Content-Encoding understood is gzip");
}

/** The body keeps its share of the pool until it is stored, which is what bounds the backlog. */
async function storeBody(
  request: Request,
  { pool, writer, tally }: ListenerTools,
  jobOf: (body: Body) => Job,
  type: string,
): Promise<Response> {
  if (request.method !== "POST") {
    throw new Refusal(405, "this path takes only POST", { headers: { allow: "POST" } });
  }
  const packing = { isGzipped: isGzipped(request) };
  const hold = pool.open();
  try {
    const bytes = await readBody(request, { maxBytes: MAX_BODY_BYTES, pool, hold })
      .catch((error) => {
        throw error instanceof Refusal && error.status === 413 ? tooLarge() : error;
      });
    const { status, body, fault } = await writer.run(jobOf({ bytes, ...packing }));
    tally.count(new URL(request.url).pathname, status, fault);
    return new Response(body as BodyInit, { status, headers: { "content-type": type } });
  } finally {
    pool.close(hold);
  }
}

type ApiProxy = typeof import("../api_proxy/proxy_request.ts");
let apiProxy: Promise<ApiProxy> | undefined;

/** Throws a `Refusal`. */
export function route(request: Request, url: URL, tools: ListenerTools): Promise<Response> {
  checkCaller(request, request.headers.get("host") ?? url.host);
  if (url.pathname.startsWith("/proxy/")) {
    apiProxy ??= load<ApiProxy>("../api_proxy/proxy_request.ts", import.meta.url);
    return apiProxy.then(({ proxyRequest }) => proxyRequest(request, tools));
  }
  if (url.pathname === "/health") return Promise.resolve(Response.json(tools.tally.health));
  if (url.pathname === "/ingest") {
    return storeBody(request, tools, (records) => ({ records }), JSON_TYPE);
  }
  const signal = signalAt(url.pathname);
  if (signal) {
    const type = otlpType(request);
    const isJson = type === JSON_TYPE;
    return storeBody(request, tools, (otlp) => ({ otlp, signal, isJson }), type);
  }
  const isGrpc = request.headers.get("content-type")?.startsWith("application/grpc");
  if (isGrpc) throw new Refusal(415, "gRPC is not taken; set the protocol to http/protobuf");
  throw new Refusal(404, `there is nothing at this path; the paths are ${PATHS}`);
}
