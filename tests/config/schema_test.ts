import { assertEquals, assertStringIncludes, assertThrows } from "@std/assert";
import { parseYaml } from "../../src/config/parse_yaml.ts";
import { resolveConfig } from "../../src/config/resolve.ts";
import { validateConfig } from "../../src/config/load.ts";

const ROUTE = { recipient: "bob", type: "INFO", payload: "x" };
const withSources = (sources) => ({ agent: "foreman", sources });
const withWebhook = (keys) => withSources({ webhook: { routes: { "/a": ROUTE }, ...keys } });
const withRoute = (keys) => withWebhook({ routes: { "/a": { ...ROUTE, ...keys } } });
const yaml = (text) => parseYaml("c.yaml", new TextEncoder().encode(text));

const REFUSED = [
  [{ sources: { drop_folder: {} } }, "agent is missing"],
  [withSources({}), "needs at least one source"],
  [withSources({ webhook: {} }), "routes is missing"],
  [withWebhook({ routes: {} }), "needs at least one route"],
  [withRoute({ recipient: undefined }), "recipient is missing"],
  [withRoute({ type: undefined }), "type is missing"],
  [withRoute({ payload: undefined }), "needs a payload"],
  [withRoute({ payload_template: "x" }), "both payload and payload_template"],
  [withWebhook({ routes: { a: ROUTE } }), 'Did you mean "/a"?'],
  [withWebhook({ routes: { "/health": ROUTE } }), "taken by the health check"],
  [{ ...withRoute({}), inbox_dri: "x" }, 'Did you mean "inbox_dir"?'],
  [withRoute({ rate_limit: { requests: 1, per_second: 1 } }), 'Did you mean "per_seconds"?'],
  [withRoute({ type: "NOTE" }), "type must be one of INFO"],
  [withRoute({ priority: "high" }), "priority must be one of normal, urgent"],
  [withRoute({ recipient: ["bob", "../x"] }), "recipient[1] must be a name"],
  [withRoute({ when: "{{ if }}" }), "when does not parse"],
  [withRoute({ sender: "gihtub" }), 'Did you mean "github"?'],
  [withRoute({ secret: "hunter2" }), "never holds the secret itself"],
  [withRoute({ secret: undefined }), "secret has no value"],
  [withRoute({ events: ["push"] }), "needs a sender"],
  [withSources({ drop_folder: { poll_fallback_seconds: -1 } }), "must be at least 0"],
  ...["0.0.0.0:80", ":18790", "[::]:80", "127.0.0.1", "127.0.0.1.example.com:80", "localhost:99999"]
    .map((listen) => [withWebhook({ listen }), "must be a loopback address"]),
];

Deno.test("each kind of mistake is refused, with its cause", () => {
  for (const [config, cause] of REFUSED) {
    const error = assertThrows(() => validateConfig(config, undefined), Error, undefined, cause);
    assertStringIncludes(error.message, cause);
    assertEquals([error.exitCode, error.message.includes("hunter2")], [2, false]);
  }
});

Deno.test("what a config leaves out takes the documented default", () => {
  const routes = { "/a": ROUTE, "/b": { ...ROUTE, sender: "github" } };
  const config = withSources({ webhook: { routes }, drop_folder: { poll_fallback_seconds: 0 } });
  const { settings, webhook, dropFolder } = resolveConfig(validateConfig(config), undefined);
  const workspace = `${Deno.env.get("HOME")}/Nyx/workspace`;
  assertEquals(settings.inboxDir, `${workspace}/pings`);
  assertEquals(dropFolder, { path: `${workspace}/incoming`, pollSeconds: 30 });
  assertEquals(webhook.listen, { hostname: "127.0.0.1", port: 18790 });
  assertEquals([...webhook.routes.values()].map((it) => it.maxBodyBytes / 2 ** 20), [1, 25]);
});

Deno.test("YAML is read as Go read it: numbers as names, blanks as unset, and anchors", () => {
  const config = yaml(`
agent: 42
inbox_dir:
sources:
  webhook:
    routes:
      /a: &route { recipient: no, type: INFO, priority: "", payload_template: x }
      /b: { <<: *route, recipient: bob }
`);
  const route = { recipient: "no", type: "INFO", payload_template: "x" };
  assertEquals(validateConfig(config), {
    agent: "42",
    sources: { webhook: { routes: { "/a": route, "/b": { ...route, recipient: "bob" } } } },
  });
});

Deno.test("YAML whose anchors multiply without end is refused", () => {
  const levels = Array.from({ length: 30 }, (_, i) => `a${i + 1}: &a${i + 1} [*a${i}, *a${i}]`);
  assertThrows(() => yaml(["a0: &a0 x", ...levels].join("\n")), Error, "more than 200000 values");
});
