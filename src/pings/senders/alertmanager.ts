import { fingerprint } from "../../support/hash.ts";
import type { ParsedRequest, Sender } from "./sender.ts";
import { type News, subjectPart, timeOf } from "./shared/news.ts";
import { bearerProofProblem } from "./shared/proof.ts";
import {
  counted,
  dottedName,
  Field,
  gist,
  joined,
  listed,
  opt,
  summary,
  words,
} from "./shared/wording.ts";

/** The headline shows these already. */
const SHOWN_LABELS = ["alertname", "severity"];
const PLACE_LABELS = ["instance", "host", "pod", "node", "service"].map((it) => `labels.${it}`);

/** One alert's labels, or for several, the place of each. */
function whereOf(alerts: Field[], group: Field): string {
  const places = alerts.length > 1 && listed(alerts.map((alert) => alert.text(...PLACE_LABELS)));
  const labels = alerts.length === 1 ? alerts[0].at("labels") : group.at("commonLabels");
  return places || gist(labels, SHOWN_LABELS);
}

function whatOf(alerts: Field[], group: Field): string {
  const notes = alerts.length === 1
    ? [
      alerts[0].prose("annotations.summary"),
      alerts[0].prose("annotations.description", "annotations.message"),
    ]
    : alerts.map((alert) => alert.text("annotations.summary", "annotations.description"));
  return listed(notes, "; ") || group.prose("commonAnnotations.summary", "message", "title");
}

function summarizeAlerts(request: ParsedRequest, event: string): string {
  const group = new Field(request.body);
  const all = group.list("alerts");
  // A firing group also lists its alerts that have just ended.
  const alerts = all.filter((alert) => event === "resolved" || alert.text("status") !== "resolved");
  const ended = all.length - alerts.length;
  const count = group.count("alerts") - ended + (group.number("truncatedAlerts") ?? 0);
  const labelled = (name: string): string =>
    listed(alerts.map((alert) => alert.text(`labels.${name}`))) ||
    group.text(`commonLabels.${name}`);
  const notes = joined(
    "; ",
    labelled("severity"),
    whereOf(alerts, group),
    alerts.length === 1 && opt`values ${gist(alerts[0].at("values"))}`,
    ended > 0 && `${ended} resolved`,
  );
  const headline = words(
    count > 1 ? counted(count, "alert") : "Alert",
    labelled("alertname"),
    event === "unknown" ? "received" : event,
    opt`(${notes})`,
  );
  return summary(
    headline,
    whatOf(alerts, group) || (all.length === 0 ? gist(group, ["status"]) : ""),
    alerts[0]?.link("generatorURL", "panelURL") || group.link("ruleUrl", "externalURL"),
  );
}

function labelsOf(labels: Field): string {
  return labels.entries().map(([name, it]) => `${name}=${JSON.stringify(it.value)}`).sort().join();
}

/**
 * The subject is the group, since each request lists all of the group that still fires. A request is
 * late if every alert that it calls firing has been resolved since it started.
 */
function news(request: ParsedRequest, event: string, route: string): News {
  const group = new Field(request.body);
  const alerts = group.list("alerts");
  if (alerts.length === 0 || (event !== "firing" && event !== "resolved")) return {};
  const keys = alerts.map((it) =>
    fingerprint(`${it.text("fingerprint")} ${labelsOf(it.at("labels"))}`)
  );
  const groupLabels = labelsOf(group.at("groupLabels"));
  const groupKey = group.has("groupKey") ? group.at("groupKey").value : keys.toSorted();
  const identity = fingerprint(JSON.stringify([groupKey, groupLabels, group.text("orgId")]));
  const subject = `${subjectPart(route)} alerts ${subjectPart(`{${groupLabels}}`)} ${identity}`;
  const states = alerts.map((alert, at) => ({
    key: keys[at],
    began: timeOf(alert, "startsAt"),
    isOver: event === "resolved" || alert.text("status") === "resolved",
  }));
  return { update: { subject, order: [], alerts: states }, settles: event === "resolved" };
}

export const alertmanager: Sender = {
  proofProblem: bearerProofProblem,
  eventName: ({ body }) => dottedName(new Field(body).text("status")),
  // A group that keeps firing is sent again on purpose.
  deliveryId: () => undefined,
  news,
  summarize: summarizeAlerts,
};
