// Signs as each sender does, with none of the product's code.
import { Buffer } from "node:buffer";
import { createHmac } from "node:crypto";

/** Of a form that every sender takes. */
export const SECRET = `whsec_${btoa("a secret for the tests")}`;

function sign(key, prefix, body, encoding = "hex") {
  return createHmac("sha256", key).update(prefix).update(body).digest(encoding);
}

const bearer = (_body, secret) => ({ authorization: `Bearer ${secret}` });

const standard = (name) => (body, secret, time) => {
  const id = `msg_${sign("id", "", body)}`;
  const key = Buffer.from(secret.slice("whsec_".length), "base64");
  return {
    [`${name}-id`]: id,
    [`${name}-timestamp`]: String(time),
    [`${name}-signature`]: `v1,${sign(key, `${id}.${time}.`, body, "base64")}`,
  };
};

const SIGNERS = {
  github: (body, secret) => ({ "x-hub-signature-256": `sha256=${sign(secret, "", body)}` }),
  gitea: (body, secret) => ({ "x-gitea-signature": sign(secret, "", body) }),
  forgejo: (body, secret) => ({ "x-forgejo-signature": sign(secret, "", body) }),
  gitlab: (_body, secret) => ({ "x-gitlab-token": secret }),
  "standard-webhooks": standard("webhook"),
  svix: standard("svix"),
  alertmanager: bearer,
  grafana: (body, secret, time) => ({
    "x-grafana-alerting-timestamp": String(time),
    "x-grafana-alerting-signature": sign(secret, `${time}:`, body),
  }),
  sentry: (body, secret) => ({ "sentry-hook-signature": sign(secret, "", body) }),
  slack: (body, secret, time) => ({
    "x-slack-request-timestamp": String(time),
    "x-slack-signature": `v0=${sign(secret, `v0:${time}:`, body)}`,
  }),
  stripe: (body, secret, time) => ({
    "stripe-signature": `t=${time},v1=${sign(secret, `${time}.`, body)}`,
  }),
  "uptime-kuma": bearer,
};

export const SIGNING_SENDERS = Object.keys(SIGNERS);

/** The headers with which `sender` proves `body`. */
export function proofHeaders(
  sender,
  body,
  { secret = SECRET, time = Math.floor(Date.now() / 1000) } = {},
) {
  return SIGNERS[sender](body, secret, time);
}

/** Starts a collector with a signed route, `/<sender>`, for each sender. All ping bob. */
export function collectorForSenders(home, extraKeys = "") {
  const route = (name) =>
    `"/${name}": { sender: "${name}", secret: { env: "SECRET" }, recipient: "bob", type: "INFO", ${extraKeys} }`;
  home.configureRoutes(SIGNING_SENDERS.map(route).join(",\n"));
  return home.collector([], { env: { SECRET } });
}
