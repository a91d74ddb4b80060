// Puts the dashboard's routes, assets and access checks together into one app.

import { type Context, Hono } from "hono";
import { bodyLimit } from "hono/body-limit";
import { streamSSE } from "hono/streaming";
import { getPath } from "hono/utils/url";
import idiomorph from "idiomorph/dist/idiomorph.min.js" with { type: "text" };
import { delay } from "../support/delay.ts";
import { messageOf, unlessMissing, UsageError, UserError } from "../support/errors.ts";
import { log } from "../support/log.ts";
import { assetUrl } from "../support/own_files.ts";
import { extname } from "../support/paths.ts";
import { watchFolder } from "../support/watch_folder.ts";
import type { Machine } from "./data/machine.ts";
import { localCallersOnly, signedInOnly, strictHeaders } from "./guard.ts";
import type { Keys } from "./keys.ts";
import { type Env, page, type Tools } from "./page.tsx";
import { actions } from "./routes/actions.ts";
import { checkpointPage } from "./routes/checkpoints.tsx";
import { costsPage } from "./routes/costs.tsx";
import { downloads } from "./routes/downloads.ts";
import { nowPage } from "./routes/now.tsx";
import { failuresPage, pingPage, pingsPage } from "./routes/pings.tsx";
import { plansPage } from "./routes/plans.tsx";
import { pullRequestsPage } from "./routes/pull_requests.tsx";
import { sessionsPage, timelinePage } from "./routes/sessions.tsx";
import { Empty } from "./views/parts.tsx";

const TYPES: Record<string, string> = {
  ".css": "text/css; charset=utf-8",
  ".js": "text/javascript; charset=utf-8",
  ".svg": "image/svg+xml",
};

/** Serves one file of `assets/`, as it is: there is no build step. */
function serveAsset(c: Context): Response {
  const name = c.req.param("name") ?? "";
  if (name === "idiomorph.js") return c.body(idiomorph, 200, { "Content-Type": TYPES[".js"] });
  const bytes = /^\w{1,40}\.(css|js|svg)$/.test(name) &&
    unlessMissing(() => Deno.readFileSync(assetUrl(`./assets/${name}`, import.meta.url)));
  if (!bytes) return c.text("There is no such file.", 404);
  return c.body(bytes, 200, { "Content-Type": TYPES[extname(name)] });
}

/** A ping is seen at once; all else is looked at this often. */
const LOOK_EVERY_MS = 500;
const MIN_PAUSE_MS = 100;
/** Lets a page tell a quiet server from one that hangs. */
const HEARTBEAT_MS = 5000;

/** Server-sent events that say when to fetch a page again. With no page open, nothing polls. */
function streamChanges(c: Context, machine: Machine, stopping: AbortSignal): Response {
  // A page asks this way whether it is still signed in.
  if (c.req.method === "HEAD") return c.body(null, 204);
  return streamSSE(c, async (stream) => {
    const left = new AbortController();
    stream.onAbort(() => left.abort());
    const signal = AbortSignal.any([left.signal, stopping]);
    let sent = { revision: "", at: 0 };
    for await (
      const _ of watchFolder(machine.settings.inboxDir, { signal, pollMs: LOOK_EVERY_MS })
    ) {
      const { revision, attention } = await machine.overview();
      if (revision !== sent.revision || performance.now() - sent.at >= HEARTBEAT_MS) {
        await stream.writeSSE({ data: JSON.stringify({ revision, attention }) });
        sent = { revision, at: performance.now() };
      }
      await delay(MIN_PAUSE_MS, signal);
    }
  });
}

const MAX_FORM_BYTES = 16 * 1024 * 1024;

function statusOf(error: unknown): 400 | 404 | 500 {
  if (error instanceof UsageError) return 400;
  return error instanceof UserError ? 404 : 500;
}

/** A page for a page, and a line of text for a form. */
async function answerError(error: Error, c: Context<Env>): Promise<Response> {
  const status = statusOf(error);
  if (status === 500) log.error("a request failed", { path: c.req.path, error: messageOf(error) });
  const hint = error instanceof UserError ? error.hint : "agent-watcher doctor may name the fix.";
  const text = [messageOf(error), hint].filter(Boolean).join(". ");
  const asText = (): Response => c.text(text.charAt(0).toUpperCase() + text.slice(1), status);
  if (c.req.method === "POST") return asText();
  const title = "Cannot show this page";
  const content = (
    <Empty title={title}>
      <span id="problem">{text}</span>
    </Empty>
  );
  return await page(() => ({ title, content, status }))(c).catch(asText);
}

/** The dashboard, as a function from a request to its answer. */
export function createApp(tools: Tools, keys: Keys, stopping: AbortSignal): Hono<Env> {
  const belowHome = (request: Request): string => {
    const path = getPath(request);
    return `${path}/`.startsWith(keys.home) ? `/${path.slice(keys.home.length)}` : path;
  };
  return new Hono<Env>({ getPath: belowHome })
    .use(strictHeaders, localCallersOnly)
    .get("/assets/:name", serveAsset)
    .use(signedInOnly(keys))
    .use(bodyLimit({
      maxSize: MAX_FORM_BYTES,
      onError: (c) => c.text("That is too long to send. Put it in a file, and name the file.", 413),
    }))
    .use((c, next) => {
      c.set("tools", tools);
      return next();
    })
    .get("/", page(nowPage))
    .get("/pings", page(pingsPage))
    .get("/pings/:inbox/:ping", page(pingPage))
    .get("/failures", page(failuresPage))
    .get("/sessions", page(sessionsPage))
    .get("/sessions/:id", page(timelinePage))
    .get("/checkpoints/:id", page(checkpointPage))
    .get("/costs", page(costsPage))
    .get("/plans", page(plansPage))
    .get("/prs", page(pullRequestsPage))
    .get("/events", (c) => streamChanges(c, tools.machine, stopping))
    .route("/", downloads)
    .route("/", actions)
    .notFound((c) => answerError(new UserError("there is no such page"), c))
    .onError(answerError);
}
