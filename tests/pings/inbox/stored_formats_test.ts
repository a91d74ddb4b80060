// What a release stored must open in every later one. Add to these lines; never change them.
import { assertEquals } from "@std/assert";
import { fingerprint } from "../../../src/support/hash.ts";
import { Home } from "../../support/home.ts";

const ROUTE = `"/a": { recipient: "bob", type: "INFO", payload_template: "{{ .text }}" }`;

Deno.test("delivered keys of format 1 still tell a repeat", async () => {
  await using home = new Home();
  home.configureRoutes(ROUTE);
  home.write(
    `state/deliveries/${fingerprint(home.inboxDir)}/1767323045000-42.v1.jsonl`,
    '{"key":"c5a18e861276c9c0","ts":"2026-01-02T03:04:05Z","id":"ping-1a2b3c4d","to":"bob"}\n' +
      '{"done":["c5a18e861276c9c0"],"failed":[]}\n',
  );
  const { post } = await home.collector();
  const statusOf = async (id) => (await post("/a", {}, { "Idempotency-Key": id })).status;
  assertEquals([await statusOf("old-delivery"), await statusOf("new-delivery")], [200, 202]);
});

Deno.test("a failed request of format 1 is still replayed", async () => {
  await using home = new Home();
  home.configureRoutes(ROUTE);
  home.write(
    "state/failed/0123456789abcdef.request",
    '{"v":1,"route":"/a","ts":"2026-01-02T03:04:05.000Z","reason":"it threw",' +
      '"headers":[["content-type","application/json"]],"query":""}\n{"text":"from long ago"}',
  );
  await home.json(["replay"]);
  assertEquals(home.pings("bob").map(({ payload }) => payload), ["from long ago"]);
});
