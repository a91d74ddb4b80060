import {
  type ParsedRequest,
  type RawRequest,
  type Sender,
  unwrapJson,
  type Unwrapped,
} from "./sender.ts";
import { type News, newsOfResult, subjectPart, timeOf } from "./shared/news.ts";
import { bearerProofProblem } from "./shared/proof.ts";
import { Field, gist, joined, opt, summary, words } from "./shared/wording.ts";

/** By `heartbeat.status`. */
const STATES = ["down", "up", "pending", "maintenance"];

/** The field `data` of a multipart form, whose first line is its boundary. */
function multipartData(text: string): string | undefined {
  const boundary = /^--\S{1,70}(?=\r\n)/.exec(text)?.[0];
  const name = boundary ? text.search(/; ?name="data"/) : -1;
  const start = name < 0 ? -1 : text.indexOf("\r\n\r\n", name);
  const end = start < 0 ? -1 : text.indexOf(`\r\n${boundary}`, start);
  return end < 0 ? undefined : text.slice(start + 4, end);
}

/** Its three kinds of body: JSON, a multipart form, and the user's own text. */
function unwrap(request: RawRequest): Unwrapped {
  const text = unwrapJson(request).json;
  const json = multipartData(text) ?? text;
  return /^\s*\{/.test(json) ? { json } : { text };
}

function eventName(request: ParsedRequest): string {
  const body = new Field(request.body);
  // The Test button, an expiring certificate and a custom body have no heartbeat.
  return STATES[body.number("heartbeat.status") ?? -1] ?? "message";
}

function summarize(request: ParsedRequest, event: string): string {
  const body = new Field(request.body);
  if (event === "message") return summary("Uptime Kuma", body.prose("msg") || gist(body));
  const monitor = body.at("monitor");
  const host = monitor.text("hostname") &&
    joined(":", monitor.text("hostname"), monitor.text("port"));
  const state = event === "maintenance" ? "in maintenance" : event;
  return summary(
    words("Monitor", opt`"${monitor.text("pathName", "name")}"`, opt`(${host})`, "is", state),
    body.prose("heartbeat.msg", "msg"),
    monitor.link("url"),
  );
}

function news(request: ParsedRequest, event: string, route: string): News {
  const body = new Field(request.body);
  const [id, name] = [body.text("monitor.id", "heartbeat.monitorID"), body.text("monitor.name")];
  if (event === "message" || !(id || name)) return {};
  const subject = `${subjectPart(route)} monitor "${subjectPart(name)}" ${subjectPart(id)}`
    .trimEnd();
  const result = event === "up" ? "good" : event === "down" ? "bad" : "unsettled";
  return newsOfResult({ subject, order: [timeOf(body, "heartbeat.time")] }, result);
}

export const uptimeKuma: Sender = {
  proofProblem: bearerProofProblem,
  unwrap,
  eventName,
  deliveryId: () => undefined,
  news,
  summarize,
};
