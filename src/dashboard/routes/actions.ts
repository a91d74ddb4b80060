// What the page's forms do. Each answers with one line of text, which the page shows.
import { type Context, Hono } from "hono";
import { unreadInboxWarning } from "../../control/delivery/check_address.ts";
import { answerPing, describeOutcome, TooLate } from "../../pings/inbox/answer.ts";
import { sendPing } from "../../pings/inbox/inbox_writer.ts";
import type { PingType } from "../../pings/inbox/ping.ts";
import { isAnswered, STATES } from "../../pings/inbox/receipt.ts";
import { type Mending, mendSink, sinkNamed } from "../../pings/sinks/status.ts";
import { retryDeadLetter } from "../../pings/sources/drop_folder/dead_letters.ts";
import { replayFailed, selectFailed } from "../../pings/sources/webhook/replay.ts";
import { UsageError } from "../../support/errors.ts";
import { counted } from "../../support/format.ts";
import type { Env } from "../page.tsx";

/** A function from a field's name to its text, which is empty for one that is absent. */
async function formOf(c: Context): Promise<(name: string) => string> {
  const fields = new URLSearchParams(await c.req.text());
  return (name) => fields.get(name) ?? "";
}

async function send(c: Context<Env>): Promise<Response> {
  const { machine, identity } = c.var.tools;
  const field = await formOf(c);
  if (field("payload").trim() === "") throw new UsageError("cannot send: the text is empty");
  const { id, to } = await sendPing(machine.settings.inboxDir, {
    from: identity,
    to: field("to").trim(),
    type: (field("type") || "INFO") as PingType,
    priority: field("urgent") ? "urgent" : "normal",
    payload: field("payload"),
  });
  const warning = await unreadInboxWarning(machine.settings, to);
  return c.text(`Sent ${id} to ${to}${warning ? `. ${warning}` : ""}`);
}

async function answer(c: Context<Env>): Promise<Response> {
  const field = await formOf(c);
  const state = STATES.find((state) => state === field("state"));
  if (state === undefined || state === "new" || state === "shown") {
    throw new UsageError(`state takes ${STATES.filter(isAnswered).join(", ")}`);
  }
  if (state !== "responded" && field("answer").trim() !== "") {
    throw new UsageError("only Respond sends your text", "Press that, or clear the text first.");
  }
  using mailbox = c.var.tools.machine.inboxes.open(field("inbox"));
  const answer = state === "responded" ? field("answer") : undefined;
  try {
    const outcome = await answerPing(mailbox, field("key"), { state, answer, via: "dashboard" });
    return c.text(describeOutcome(outcome), outcome.changed ? 200 : 409);
  } catch (error) {
    if (error instanceof TooLate) return c.text(error.message, 409);
    throw error;
  }
}

async function retryLetter(c: Context<Env>): Promise<Response> {
  const { dropFolder } = c.var.tools.machine.settings;
  if (!dropFolder) throw new UsageError("the config has no drop folder");
  const name = (await formOf(c))("name");
  retryDeadLetter(dropFolder, name);
  return c.text(`${name} is back in the drop folder, for the collector to read`);
}

async function replay(c: Context<Env>): Promise<Response> {
  const id = (await formOf(c))("id");
  const results = await replayFailed(await c.var.tools.loadConfig(), id ? [id] : []);
  const failed = results.filter(({ outcome }) => outcome === "failed");
  const pings = counted(results.flatMap(({ pings }) => pings).length, "ping");
  if (failed.length === 0) {
    return c.text(`Ran ${counted(results.length, "request")}: ${pings} sent`);
  }
  const howMany = results.length > 1 ? `${failed.length} of ${results.length}` : "It";
  return c.text(`${howMany} failed again: ${failed[0].reason}`, 422);
}

async function discard(c: Context<Env>): Promise<Response> {
  const { requests } = c.var.tools.machine.failures;
  const chosen = selectFailed(requests, [(await formOf(c))("id")]);
  for (const { id } of chosen) requests.remove(id);
  return c.text(`Discarded ${counted(chosen.length, "request")}`);
}

async function mend(c: Context<Env>, mending: Mending): Promise<Response> {
  const { settings, outgoing } = c.var.tools.machine;
  const done = mendSink(settings, sinkNamed(settings.sinks, (await formOf(c))("name")), mending);
  outgoing.forget();
  return c.text(done);
}

export const actions: Hono<Env> = new Hono<Env>()
  .post("/send", send)
  .post("/answer", answer)
  .post("/retry", retryLetter)
  .post("/sink-retry", (c) => mend(c, "retry"))
  .post("/sink-discard", (c) => mend(c, "discard"))
  .post("/replay", replay)
  .post("/discard", discard);
