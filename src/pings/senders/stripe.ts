import type { ParsedRequest, Sender } from "./sender.ts";
import { hmac, isAnySignature, mismatch, missing, timeProblem } from "./shared/proof.ts";
import { dottedName, Field, gist, joined, opt, summary, words } from "./shared/wording.ts";

const HEADER = "stripe-signature";

// Amounts are in hundredths but for these: https://docs.stripe.com/currencies
const WHOLE_UNITS = "BIF CLP DJF GNF JPY KMF KRW MGA PYG RWF VND VUV XAF XOF XPF".split(" ");
const THOUSANDTHS = "BHD JOD KWD OMR TND".split(" ");

function amountOf(object: Field): string {
  const amount = object.number("amount", "amount_total", "total", "amount_due");
  const currency = object.text("currency").toUpperCase();
  if (amount === undefined || !currency) return "";
  const places = WHOLE_UNITS.includes(currency) ? 0 : THOUSANDTHS.includes(currency) ? 3 : 2;
  return `${(amount / 10 ** places).toFixed(places)} ${currency}`;
}

function summarize(request: ParsedRequest, event: string): string {
  const body = new Field(request.body);
  const object = body.at("data.object", "related_object");
  const isTest = body.at("livemode").value === false;
  const customer = object.text("customer_email", "billing_details.email", "email", "customer");
  const detail = joined(
    ", ",
    words(object.text("object", "type"), object.text("id"), opt`(${object.text("number")})`),
    amountOf(object),
    opt`status ${object.text("status")}`,
    opt`customer ${customer}`,
    object.prose("failure_message", "last_payment_error.message", "reason"),
  );
  const id = body.text("id");
  const link = `https://dashboard.stripe.com/${isTest ? "test/" : ""}events/${id}`;
  return summary(
    words("Stripe", event === "unknown" ? "event" : event, isTest && "(test mode)"),
    detail || gist(object) || gist(body, ["type", "object", "livemode"]),
    /^evt_\w+$/.test(id) ? link : "",
  );
}

export const stripe: Sender = {
  proofProblem(request, secret, now) {
    const entries = request.header(HEADER)?.split(",").map((entry) => entry.trim());
    if (!entries) return missing(HEADER);
    const timestamp = entries.find((entry) => entry.startsWith("t="))?.slice(2);
    if (!timestamp) return `the ${HEADER} header has no time`;
    // Unlike in Standard Webhooks, the key is the whole `whsec_…` text.
    const expected = `v1=${hmac(secret, [`${timestamp}.`, request.bytes])}`;
    return isAnySignature(entries, expected) ? timeProblem(timestamp, now) : mismatch(HEADER);
  },
  eventName: ({ body }) => dottedName(new Field(body).text("type")),
  deliveryId: ({ body }) => new Field(body).id("id"),
  summarize,
};
