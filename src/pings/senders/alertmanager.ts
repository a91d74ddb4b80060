import type { ParsedRequest, Sender } from "./sender.ts";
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
import { bearerProofProblem } from "./shared/proof.ts";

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

export const alertmanager: Sender = {
  proofProblem: bearerProofProblem,
  eventName: ({ body }) => dottedName(new Field(body).text("status")),
  // A group that keeps firing is sent again on purpose.
  deliveryId: () => undefined,
  summarize: summarizeAlerts,
};
