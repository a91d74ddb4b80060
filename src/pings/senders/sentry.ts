import { nodeCrypto } from "../../support/crypto.ts";
import type { ParsedRequest, Sender } from "./sender.ts";
import { type News, subjectPart, timeOf } from "./shared/news.ts";
import { hexSignatureProblem } from "./shared/proof.ts";
import { dottedName, Field, gist, joined, opt, spaced, summary, words } from "./shared/wording.ts";

function summarize(request: ParsedRequest, event: string): string {
  const body = new Field(request.body);
  const data = body.at("data");
  const subject = data.at("issue", "event", "error", "metric_alert");
  const [resource, action = ""] = event.split(".").map(spaced);
  const project = subject.text("project.slug", "project.name", "projects.0") ||
    data.text("project_slug");
  const headline = words(
    "Sentry",
    resource === "unknown" ? "event" : resource,
    subject.text("shortId"),
    action,
    opt`in ${project}`,
    body.text("actor.id") !== "sentry" && opt`by ${body.text("actor.name")}`,
    opt`(${joined(", ", subject.text("level"), opt`rule "${data.text("triggered_rule")}"`)})`,
  );
  const title = subject.prose("title", "message") || data.prose("description_title", "comment");
  const detail = joined(" - ", title, subject.text("culprit") || data.text("description_text"));
  const link = subject.link("web_url", "permalink") || data.link("web_url");
  // Older payloads have no link, and the id is what Sentry's API and search take.
  const id = opt`Issue id ${data.text("issue.id", "issue_id")}`;
  return summary(headline, detail || gist(data) || gist(body, ["action"]), link || id);
}

const OPENING = ["issue.created", "issue.unresolved", "event_alert.triggered"];
const CLOSING = ["issue.resolved", "issue.ignored", "issue.archived", "metric_alert.resolved"];

/** An alert on an event is about that event's issue, and ends with it. */
function news(request: ParsedRequest, event: string, route: string): News {
  const data = new Field(request.body).at("data");
  const isMetric = event.startsWith("metric_alert.");
  const settles = CLOSING.includes(event);
  const id = isMetric ? data.text("metric_alert.id") : data.text("issue.id", "event.issue_id");
  if (!id || !(isMetric || settles || OPENING.includes(event))) return {};
  const subject = `${subjectPart(route)} ${isMetric ? "metric alert" : "issue"} ${subjectPart(id)}`;
  // Only a new error moves an issue's time. What a person does to it comes after that error.
  const time = timeOf(data, "issue.lastSeen", "event.datetime", "metric_alert.date_started");
  const order = [time, Number(settles || event === "issue.unresolved")];
  return { update: { subject, order }, settles };
}

export const sentry: Sender = {
  proofProblem: (request, secret) =>
    hexSignatureProblem(request, secret, { header: "sentry-hook-signature" }),
  eventName: ({ header, body }) =>
    dottedName(header("sentry-hook-resource"), new Field(body).text("action")),
  // Not Request-ID, which is new on each retry.
  deliveryId: ({ header, body }) =>
    nodeCrypto().hash("sha256", JSON.stringify([header("sentry-hook-resource"), body])),
  handshake: (_request, event) => event === "installation.created" ? "installed\n" : undefined,
  news,
  summarize,
};
