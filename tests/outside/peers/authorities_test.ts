import { assertEquals, assertMatch } from "@std/assert";
import { Home } from "../../support/home.ts";
import { waitFor } from "../../support/wait.ts";

Deno.test("a company's certificate authority is trusted, from the system's list or DENO_CERT", async () => {
  await using home = new Home();
  const openssl = async (words) =>
    assertEquals(await home.spawn(["openssl", ...words.split(" ")]).exited, 0);
  const request = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes";
  await openssl(`${request} -keyout ca.key -out ca.pem -subj /CN=ca`);
  await openssl(
    `${request} -keyout key.pem -out cert.pem -subj /CN=api -CA ca.pem -CAkey ca.key ` +
      "-addext subjectAltName=IP:127.0.0.1 -addext basicConstraints=CA:FALSE",
  );
  const paths = [];
  const tls = { cert: home.read("cert.pem"), key: home.read("key.pem") };
  await using server = Deno.serve(
    { hostname: "127.0.0.1", port: 0, onListen() {}, ...tls },
    ({ url }) => new Response(String(paths.push(new URL(url).pathname))),
  );
  const url = `https://127.0.0.1:${server.addr.port}`;
  home.configure(`sinks: {
    api: { inbox: "me", webhook: "${url}/api" },
    own: { inbox: "you", run: () => fetch("${url}/own").then((it) => it.text()) },
  },`);
  const check = async (env) =>
    Object.values(await home.run(["check", "--sink", "api"], { env })).join(" ");
  // The variable stands in for /etc/ssl, as it does for OpenSSL.
  const system = { SSL_CERT_FILE: home.path("ca.pem") };
  assertMatch(await check({}), /^1 .*UnknownIssuer/);
  assertMatch(await check(system), /^0 ok/);
  assertMatch(await check({ ...system, DENO_TLS_CA_STORE: "mozilla" }), /^1 .*UnknownIssuer/);
  assertMatch(await check({ DENO_CERT: home.path("ca.pem"), SSL_CERT_FILE: "missing" }), /^0 ok/);

  await home.collector([], { env: system });
  await home.run(["send", "you", "hello"]);
  await waitFor("the config's own fetch", () => paths.includes("/own"));
});
