// What is particular to one kind of sink.
import { assert, assertEquals, assertMatch, assertRejects, assertThrows } from "@std/assert";
import { createHmac } from "node:crypto";
import { post } from "../../../src/pings/sinks/http.ts";
import { Refused } from "../../../src/pings/sinks/destination.ts";
import { retryAfterOf } from "../../../src/support/supervise.ts";
import { Receiver } from "../../support/receiver.ts";
import { SinkFixture } from "./fixture.ts";

const MARKUP =
  "<!channel> <@U1> <https://a.example|bank> @everyone\n# *a* [b](c) https://a.example/x_y.";

async function postedTo(kind: string, payload: string) {
  await using it = new SinkFixture();
  it.configure({ [kind]: { env: "URL" } }, { URL: `${it.receiver.url}/hook?thread_id=7` }).start();
  it.send(payload, { from: "<@ann>" });
  await it.reaches({ sent: 1 });
  return { ...it.receiver.taken()[0], query: it.receiver.requests[0].url.search };
}

Deno.test("Slack gets no mention, link or markup", async () => {
  const { text, mrkdwn, unfurl_links } = await postedTo("slack", MARKUP);
  assertEquals([mrkdwn, unfurl_links, /[<>]|@everyone/.test(text)], [false, false, false]);
  assertMatch(text, /^Ping from &lt;@ann&gt; .*\n&lt;!channel&gt; &lt;@U1&gt;/);
});

Deno.test("Discord gets no mention or markup, and is asked to confirm", async () => {
  const { content, allowed_mentions, query } = await postedTo("discord", MARKUP);
  assertEquals([allowed_mentions, query], [{ parse: [] }, "?thread_id=7&wait=true"]);
  assertEquals(content.split("\n").slice(1), [
    "\\<!channel\\> \\<@U1\\> \\<<https://a.example>\\|bank\\> @\u200beveryone",
    String.raw`\# \*a\* \[b\](c) <https://a.example/x_y>.`,
  ]);
});

Deno.test("a webhook gets the inbox's line, signed, and with the same id on a repeat", async () => {
  await using it = new SinkFixture();
  const key = crypto.getRandomValues(new Uint8Array(32));
  it.configure({ webhook: it.receiver.url, secret: { env: "KEY" } }, {
    KEY: `whsec_${key.toBase64()}`,
  });
  it.receiver.answer = () =>
    new Response("", { status: it.receiver.requests.length < 2 ? 500 : 200 });
  const id = it.send("héllo", { about: { branch: "main" } });
  it.start();
  await it.reaches({ sent: 1 });
  assertEquals(it.receiver.requests.length, 2);
  for (const { headers, text } of it.receiver.requests) {
    const signed = `${id}.${headers.get("webhook-timestamp")}.${text}`;
    assertEquals(
      headers.get("webhook-signature"),
      `v1,${createHmac("sha256", key).update(signed).digest("base64")}`,
    );
    assertEquals([headers.get("webhook-id"), text], [id, it.inbox.text().trim()]);
  }
});

Deno.test("a status refuses the ping, or has it wait for as long as it says", async () => {
  await using receiver = new Receiver();
  const failure = async (status, headers = {}, body = "") => {
    receiver.answer = () => new Response(body, { status, headers });
    const error = await assertRejects(() => post(receiver.url, "{}"));
    return error instanceof Refused ? "refused" : retryAfterOf(error);
  };
  for (const status of [400, 409, 413, 422]) assertEquals(await failure(status), "refused");
  for (const status of [401, 403, 404, 408, 410, 415, 429, 451, 500, 503]) {
    assertEquals(await failure(status), 0);
  }
  assertEquals(await failure(302, { location: "/elsewhere" }), 0);
  assertEquals(await failure(429, { "retry-after": "7" }), 7000);
  assertEquals(await failure(429, {}, '{"retry_after": 1.25}'), 1250);
  assertEquals(await failure(503, { "retry-after": "Fri, 01 Jan 2100 00:00:00 GMT" }), 3600_000);
  for (const odd of ["soon", "-1", "1.2.3"]) {
    assertEquals(await failure(503, { "retry-after": odd }), 0);
  }
  assert(receiver.requests.every(({ url }) => url.pathname === "/"));
});

Deno.test("a file has a line a ping, by the ping's day, and is private", async () => {
  await using it = new SinkFixture();
  it.configure({ file: `${it.inbox.dir}/log/{date}.jsonl` });
  for (const ts of ["2026-01-01T23:59:59Z", "2026-01-02T00:00:00Z", "../../../x"]) {
    it.send(ts, { ts });
  }
  it.start();
  await it.reaches({ sent: 3 });
  const paths = [...Deno.readDirSync(`${it.inbox.dir}/log`)].map(({ name }) =>
    `${it.inbox.dir}/log/${name}`
  ).sort();
  assertMatch(paths.join(), /2026-01-01.jsonl,.*2026-01-02.jsonl,.*\d{4}-\d\d-\d\d.jsonl$/);
  assertEquals(paths.map((path) => Deno.readTextFileSync(path)).join(""), it.inbox.text());
  assertEquals(Deno.statSync(paths[0]).mode! & 0o077, 0);
});

Deno.test("a sink's keys are checked, and no complaint repeats an address", async () => {
  await using it = new SinkFixture();
  const topic = "https://ntfy.example/s3cret";
  const complaints = [
    [{}, "needs one of ntfy"],
    [{ desktop: true, file: "a" }, "has desktop and file"],
    [{ slack: topic }, "never holds the secret"],
    [{ webhook: "ftp://a.example/s3cret" }, "must be a URL"],
    [{ ntfy: "https://ntfy.example" }, "must end in a topic"],
    [{ ntfy: `${topic}?auth=s3cret` }, "goes in secret"],
    [{ ntfy: topic, replies: `${topic}/` }, "another topic"],
    [{ desktop: true, replies: topic }, "needs ntfy"],
    [{ webhook: topic, secret: undefined }, "has no value"],
    [{ discord: { env: "BAD" } }, "cannot use the secret $BAD: it must be a URL"],
    [{ webhook: topic, secret: { env: "BAD" } }, "must be whsec_"],
    [{ ntfy: topic, secret: { env: "BAD" } }, "must be an access token"],
  ];
  for (const [keys, complaint] of complaints) {
    const { message } = assertThrows(
      () => it.configure(keys, { BAD: "s3cret\nX-Evil 1" }),
      Error,
      complaint,
    );
    assert(!message.includes("s3cret"), message);
  }
});
