import { assertEquals } from "@std/assert";
import { SENDERS } from "../../../src/pings/senders/mod.ts";
import { unwrapForm, unwrapJson } from "../../../src/pings/senders/sender.ts";

const request = (text) => ({ bytes: new TextEncoder().encode(text), header: () => null });

Deno.test("JSON is found bare, behind a BOM, or in a form's payload field", () => {
  const table = {
    '{"a":"x&payload=1+%41"}': '{"a":"x&payload=1+%41"}',
    "\ufeff[1]": "[1]",
    "payload=%7B%22a%22%3A%22%C3%A9+b%22%7D": '{"a":"é b"}',
    "token=1&payload=2": "2",
    "a=1": "a=1",
    " \r\n": "{}",
  };
  for (const [text, json] of Object.entries(table)) {
    assertEquals(unwrapJson(request(text)), { json });
  }
});

Deno.test("a form's fields are its own keys, whatever their names", () => {
  const { fields } = unwrapForm(request("a=1&a=2&__proto__=p&b=x+y%\n"));
  assertEquals(Object.entries(fields), [["a", "2"], ["__proto__", "p"], ["b", "x y%"]]);
});

Deno.test("Slack sends JSON, a payload field, or a plain form", () => {
  const unwrap = (text) => SENDERS.slack.unwrap(request(text));
  assertEquals(unwrap('{"a":1}'), { json: '{"a":1}' });
  assertEquals(unwrap("payload=%7B%7D"), { json: "{}" });
  assertEquals(unwrap("command=%2Fgo&text="), { fields: { command: "/go", text: "" } });
});

Deno.test("Uptime Kuma sends JSON, a multipart form, or text", async () => {
  const unwrap = (text) => SENDERS["uptime-kuma"].unwrap(request(text));
  const form = new FormData();
  form.set("other", "x");
  form.set("data", '{"msg":"é"}');
  assertEquals(unwrap(await new Response(form).text()), { json: '{"msg":"é"}' });
  assertEquals(unwrap('{"a":1}'), { json: '{"a":1}' });
  assertEquals(unwrap("[api] is down"), { text: "[api] is down" });
});
