// The README's config as it is printed, for github.com, with the login of the real `gh`. The
// stand-in is reached as GitHub is from a company's network: through $HTTPS_PROXY, with an
// authority that the system trusts. This suite has no network but loopback.
import { assert, assertEquals, assertMatch, assertStringIncludes } from "@std/assert";
import { Desk } from "../../control/delivery/desk.ts";
import { GitHubStandIn } from "../../support/github.ts";
import { type Home, ROOT } from "../../support/home.ts";
import { waitFor } from "../../support/wait.ts";

if (!Deno.env.has("AGENTS_ISOLATED")) {
  throw new Error("Start this suite with tests/outside/clients/run");
}

const REPO = "acme/api";
const LOG_STORE = "https://logs.example.com";
const LOOPBACK = { hostname: "127.0.0.1", port: 0 };

async function makeCertificate(home: Home) {
  const openssl = async (words) =>
    assertEquals(await home.spawn(["openssl", ...words.split(" ")]).exited, 0);
  const request = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes";
  await openssl(`${request} -keyout ca.key -out ca.pem -subj /CN=ca`);
  await openssl(
    `${request} -keyout key.pem -out cert.pem -subj /CN=api -CA ca.pem -CAkey ca.key -addext ` +
      "subjectAltName=DNS:api.github.com,DNS:logs.example.com -addext basicConstraints=CA:FALSE",
  );
  return { cert: home.read("cert.pem"), key: home.read("key.pem") };
}

/** Serves the stand-in and its store of logs under their public names. */
function serveOverTls(forge: GitHubStandIn, certificate) {
  return Deno.serve({ ...LOOPBACK, onListen() {}, ...certificate }, async (request) => {
    const { origin, pathname, search } = new URL(request.url);
    const target = (origin === LOG_STORE ? forge.storeUrl : forge.url) + pathname + search;
    const body = request.method === "POST" ? await request.text() : undefined;
    // `gh auth login` asks for the token's scopes and its owner.
    if (pathname === "/") {
      return Response.json({}, { headers: { "x-oauth-scopes": "repo, read:org" } });
    }
    if (body?.includes("UserCurrent")) return Response.json({ data: { viewer: { login: "me" } } });
    const { method, headers } = request;
    const answer = await fetch(target, { method, headers, body, redirect: "manual" });
    const location = answer.headers.get("location")?.replace(forge.storeUrl, LOG_STORE);
    return location ? Response.redirect(location, answer.status) : answer;
  });
}

/** A proxy that leads every tunnel to one port of this machine, and notes where it was to go. */
function startProxy(port: number) {
  const listener = Deno.listen(LOOPBACK);
  const hosts = new Set<string>();
  const tunnel = async (client: Deno.Conn) => {
    const head = new Uint8Array(4096);
    await client.read(head);
    hosts.add(new TextDecoder().decode(head).split(" ")[1]);
    const server = await Deno.connect({ ...LOOPBACK, port });
    await client.write(new TextEncoder().encode("HTTP/1.1 200 OK\r\n\r\n"));
    await Promise.all([
      client.readable.pipeTo(server.writable),
      server.readable.pipeTo(client.writable),
    ]);
  };
  (async () => {
    for await (const client of listener) tunnel(client).catch(() => {});
  })();
  const url = `http://127.0.0.1:${listener.addr.port}`;
  return { url, hosts, [Symbol.dispose]: () => listener.close() };
}

Deno.test("the README's one line follows a pull request on github.com, with gh's login", async () => {
  await using forge = new GitHubStandIn();
  await using desk = new Desk();
  const front = serveOverTls(forge, await makeCertificate(desk));
  using proxy = startProxy(front.addr.port);
  await using _ending = {
    // The server waits for the connections of the collector, which is started further down.
    [Symbol.asyncDispose]: () => collector.stop().then(() => front.shutdown()),
  };
  Object.assign(desk.env, {
    HTTPS_PROXY: proxy.url,
    SSL_CERT_FILE: desk.path("ca.pem"),
    PATH: `${desk.path("bin")}:${desk.env.PATH}`,
    GH_NO_UPDATE_NOTIFIER: "1",
    GH_TELEMETRY: "false",
  });
  Deno.mkdirSync(desk.path("bin"));
  Deno.symlinkSync(`${ROOT}/.cache/conda/bin/gh`, desk.path("bin/gh"));
  const collector = await desk.collector();

  desk.sh(".", `git config --global url.${desk.path("hub")}/.insteadOf git@github.com:`);
  desk.sh(".", `git init -q --bare hub/${REPO}.git`);
  const session = await desk.idle("one", desk.repository("api"));
  await session.runs(
    "git checkout -b fix && git commit --allow-empty -m Fix && git push origin fix",
  );
  const sha = forge.push(REPO, "fix", desk.head("api"));
  forge.open(REPO, "fix");
  forge.setCheck(REPO, sha, { name: "unit", state: "failed", log: "Error: no at src/a.ts:12\n" });

  const login = desk.spawn(["gh", "auth", "login", "--with-token"], { stdin: forge.token });
  assertEquals(await login.exited, 0, login.stderr);
  const readme = Deno.readTextFileSync(`${ROOT}/README.md`);
  desk.configure(/^sources: \{ pull_requests: \{\} \},$/m.exec(readme)![0]);
  await waitFor(() => `a ping: ${collector.stderr}`, () => desk.pings("foreman").length > 0);
  assertStringIncludes((await session.hook("FileChanged")).join("\n"), "no at src/a.ts:12");

  const [{ repo, number, checks, sessions }] = await desk.json(["prs"]);
  assertEquals([repo, number, checks, sessions], [`github.com/${REPO}`, 1, "failed", ["one"]]);
  assertMatch((await desk.run(["doctor"])).stdout, /^ok .*following 1 pull request/m);
  assertEquals([...proxy.hosts], ["api.github.com:443", "logs.example.com:443"]);
  assertEquals(forge.storeRequests.map(({ headers }) => headers.has("authorization")), [false]);
  assert(!collector.stderr.includes(forge.token));
  assertEquals(desk.sh(".", `grep -rlF ${forge.token} . | sort`), "./.config/gh/hosts.yml");
});
