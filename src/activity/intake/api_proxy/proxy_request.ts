import { sendRequest, whyUnreachable } from "../../../support/http/outgoing.ts";
import { Refusal } from "../../../support/http/refusal.ts";
import type { Part } from "../../../support/supervise.ts";
import type { JournalSettings } from "../../journal/settings.ts";
import type { IntakeWriter } from "../writer.ts";
import { usageReaderFor } from "./apis.ts";
import { Exchange } from "./exchange.ts";
import {
  bodyOf,
  type Ending,
  headersForClient,
  headersForUpstream,
  passBody,
} from "./forwarding.ts";
import { upstreamsOf } from "./upstreams.ts";

const MAX_OPEN_REQUESTS = 512;

interface ProxyTools {
  settings: JournalSettings;
  part: Part;
  writer: Pick<IntakeWriter, "write">;
}

let openRequests = 0;

/** It never fails the request. */
async function record(exchange: Exchange, ending: Ending, tools: ProxyTools): Promise<void> {
  const item = "recording a proxied request";
  try {
    const observations = exchange.end(ending);
    if (observations.length === 0) return;
    await tools.writer.write(observations);
    tools.part.clearFault(item);
  } catch (error) {
    tools.part.noteFault(error, { item });
  }
}

async function forward(
  request: Request,
  upstream: string,
  target: URL,
  tools: ProxyTools,
): Promise<Response> {
  const { method, signal } = request;
  const readUsage = usageReaderFor(method, target.pathname);
  const exchange = readUsage && new Exchange(request.headers, upstream, readUsage);
  let isOpen = true;
  const onEnd = (ending: Ending): void => {
    if (!isOpen) return;
    isOpen = false;
    openRequests--;
    if (exchange) record(exchange, ending, tools);
  };
  openRequests++;
  signal.addEventListener("abort", () => onEnd("cancelled"));

  try {
    const answer = await sendRequest(target, {
      method,
      headers: headersForUpstream(request),
      body: await bodyOf(request),
      signal,
      // The answer is handed on as it comes, and never held.
      maxBytes: Infinity,
    });
    exchange?.answered(answer);
    if (!answer.body) onEnd("whole");
    return new Response(
      answer.body && passBody(answer.body, { onChunk: (bytes) => exchange?.feed(bytes), onEnd }),
      { status: answer.status, headers: headersForClient(answer, target.href) },
    );
  } catch (error) {
    onEnd(signal.aborted ? "cancelled" : "broken");
    // Nobody reads this one.
    if (signal.aborted) return new Response(null, { status: 499 });
    throw new Refusal(502, `cannot reach ${upstream} at ${target.host}: ${whyUnreachable(error)}`);
  }
}

/** Answers `/proxy/NAME/…` as that upstream does. Throws a `Refusal` where it cannot. */
export async function proxyRequest(request: Request, tools: ProxyTools): Promise<Response> {
  // Parsing has resolved each `..`, so the rest of the path cannot climb out of the upstream's.
  const { pathname, search } = new URL(request.url);
  const [, name = "", rest = ""] = /^\/proxy\/([^/]*)(.*)$/.exec(pathname) ?? [];
  const upstreams = upstreamsOf(tools.settings.activity);
  if (!name && !rest) return Response.json({ upstreams: [...upstreams.keys()] });
  const base = upstreams.get(name);
  if (!base) {
    const names = [...upstreams.keys()].join(", ");
    throw new Refusal(
      404,
      `no upstream has that name. Use ${names}, or add it to activity.upstreams`,
    );
  }
  if (/websocket/i.test(request.headers.get("upgrade") ?? "")) {
    // Nothing to log: on this status, Codex goes on over HTTP.
    return Response.json({ error: "the proxy carries no WebSocket; use HTTP" }, { status: 426 });
  }
  if (openRequests >= MAX_OPEN_REQUESTS) {
    throw new Refusal(503, `the proxy has ${MAX_OPEN_REQUESTS} requests open`, {
      headers: { "retry-after": "1" },
    });
  }
  return await forward(request, name, new URL(base + rest + search), tools);
}
