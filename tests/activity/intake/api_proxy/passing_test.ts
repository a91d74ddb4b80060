import { assert, assertEquals, assertMatch, assertRejects } from "@std/assert";
import { globSync } from "node:fs";
import { DatabaseSync } from "node:sqlite";
import { gzipSync } from "node:zlib";
import { freePort } from "../../../support/dashboard.ts";
import { Receiver } from "../../../support/receiver.ts";
import { waitFor } from "../../../support/wait.ts";
import { frames, messageDelta, messageStart, OpenAnswer, ProxyHome } from "./fixture.ts";

const TOKENS = "SELECT input_tokens, output_tokens FROM usage ORDER BY id";

/** Sends `head` as it is, which `fetch` would tidy, and gives the answer's status. */
async function statusOfRaw({ url }: ProxyHome, head: string) {
  const { host, port } = new URL(url);
  using socket = await Deno.connect({ hostname: "127.0.0.1", port: Number(port) });
  await socket.write(new TextEncoder().encode(`${head}\r\nHost: ${host}\r\n\r\n`));
  const { value } = await socket.readable.getReader().read();
  return Number(new TextDecoder().decode(value).split(" ")[1]);
}

Deno.test("a request and its answer pass as they are, but for what is about one hop", async () => {
  await using home = await new ProxyHome().open();
  const { upstream } = home;
  const answer = JSON.stringify({ usage: { prompt_tokens: 7 }, text: "héllo ".repeat(500) });
  upstream.answer = () =>
    new Response(gzipSync(answer), {
      status: 201,
      headers: [["content-encoding", "gzip"], ["set-cookie", "a=1"], ["set-cookie", "b=2"]],
    });
  const body = JSON.stringify({ input: "語".repeat(1_000_000) });
  const response = await home.ask("openai/v1/a%2Fb/embeddings?x=1&y=%20", {
    body,
    headers: { authorization: "Bearer k", "x-agent-watcher-agent": "mybot", "openai-beta": "a,b" },
  });
  assertEquals([response.status, response.headers.getSetCookie()], [201, ["a=1", "b=2"]]);
  assertEquals(await response.text(), answer);
  const [{ url, headers, text }] = upstream.requests;
  assertEquals(url.href, `${upstream.url}/open/v1/a%2Fb/embeddings?x=1&y=%20`);
  assert(text === body);
  assertEquals(
    ["authorization", "openai-beta", "content-length", "x-agent-watcher-agent"]
      .map((name) => headers.get(name)),
    ["Bearer k", "a,b", String(new Blob([body]).size), null],
  );

  upstream.answer = () => new Response(null, { status: 204 });
  for (const method of ["GET", "HEAD", "DELETE"]) {
    assertEquals(await home.said("openai/v1/models", { method, body: null }), "204 ");
  }
  for (const method of ["DELETE", "OPTIONS", "POST"]) {
    await statusOfRaw(home, `${method} /proxy/openai/v1/files/f1 HTTP/1.1`);
    assertEquals(upstream.requests.at(-1).headers.get("transfer-encoding"), null, method);
  }
  await statusOfRaw(home, "GET /proxy/openai HTTP/1.1\r\nConnection: x-hop\r\nX-Hop: 1");
  assertEquals(upstream.requests.at(-1).headers.get("x-hop"), null);
  assertEquals(await home.recorded(1, TOKENS), [[7, 0]]);
});

Deno.test("each piece of a stream arrives before the next is sent, also across a reload", async () => {
  await using home = await new ProxyHome().open();
  const answer = new OpenAnswer().send(messageStart());
  home.upstream.answer = () => answer.response;
  const reader = (await home.ask()).body.pipeThrough(new TextDecoderStream()).getReader();
  assertEquals((await reader.read()).value, frames(messageStart()));

  home.configureActivity(home.keys(`added: "${home.upstream.url}"`));
  await waitFor("the reload", async () => (await home.said("")).includes("added"));
  answer.send(messageDelta);
  assertEquals((await reader.read()).value, frames(messageDelta));
  answer.controller.close();
  assert((await reader.read()).done);
  assertEquals(await home.recorded(1, TOKENS), [[1000, 100]]);
});

Deno.test("a client that leaves ends the upstream's request, and what was spent counts", async () => {
  await using home = await new ProxyHome().open();
  const answer = new OpenAnswer().send(messageStart());
  home.upstream.answer = () => answer.response;
  const reader = (await home.ask()).body.getReader();
  await reader.read();
  await reader.cancel();
  await waitFor("the upstream to be left", () => answer.isCancelled);
  assertEquals(await home.recorded(1, TOKENS), [[1000, 1]]);

  using silent = Deno.listen({ hostname: "127.0.0.1", port: 0 });
  home.configureActivity(home.keys(`silent: "http://127.0.0.1:${silent.addr.port}"`));
  await waitFor("the reload", async () => (await home.said("")).includes("silent"));
  const leaving = new AbortController();
  const asking = home.ask("silent/v1/messages", { signal: leaving.signal });
  const socket = await silent.accept();
  leaving.abort();
  await assertRejects(() => asking);
  // It ends only once the proxy has hung up.
  await socket.readable.pipeTo(new WritableStream()).catch(() => {});
  assertEquals(await home.rows("SELECT text FROM events"), []);
  assertEquals(home.program.stderr.split("\n").filter((it) => it && !/ INFO /.test(it)), []);
});

Deno.test("errors pass on and are noted, and no key or text is stored or logged", async () => {
  await using home = await new ProxyHome().open(`down: "http://127.0.0.1:${freePort()}"`);
  const key = "plainkeynomaskwouldknow";
  const init = { headers: { "x-api-key": key, authorization: `Bearer ${key}` }, body: key };
  const refusal = JSON.stringify({ error: { type: "rate_limit_error", message: `bad ${key}` } });
  home.upstream.answer = () =>
    new Response(refusal, { status: 429, headers: { "retry-after": "7" } });
  const refused = await home.ask(`anthropic/v1/messages?key=${key}`, init);
  assertEquals(
    [refused.status, refused.headers.get("retry-after"), await refused.text()],
    [429, "7", refusal],
  );
  const unreached = await home.said(`down/v1/messages?key=${key}&x=(a): ${key}`, init);
  assertMatch(unreached, /^502 .*cannot reach down at 127.0.0.1:\d+: .*refused/);

  const overloaded = { type: "error", error: { type: "overloaded_error", message: key } };
  home.upstream.answer = () => new Response(frames(messageStart("msg_1"), overloaded));
  await home.said(undefined, init);

  const cut = new OpenAnswer().send(messageStart("msg_2"));
  home.upstream.answer = () => cut.response;
  const reader = (await home.ask(`anthropic/v1/messages?key=${key}`, init)).body.getReader();
  await reader.read();
  cut.controller.error("the test's upstream breaks off");
  await assertRejects(() => reader.read());

  home.upstream.answer = () => new Response(frames({ choices: [{ delta: { content: key } }] }));
  await home.said("openai/v1/chat/completions", init);

  assertEquals(await home.notes(5), [
    "anthropic answered 429: rate_limit_error",
    "down could not be reached",
    "anthropic ended its answer with overloaded_error",
    "anthropic broke off its answer",
    "openai answered with no token counts",
  ]);
  assertEquals(await home.rows(TOKENS), [[1000, 1], [1000, 1]]);
  const files = globSync(`${home.stateDir}/**`).filter((path) => Deno.statSync(path).isFile);
  const kept = [unreached, home.program.stderr, ...files.map((it) => Deno.readTextFileSync(it))];
  assert(!kept.join().includes(key));
  assert(!/\n\s+at /.test(home.program.stderr), home.program.stderr);
});

Deno.test("it calls only a named upstream, beneath its path, and follows no redirect", async () => {
  await using home = await new ProxyHome().open();
  await using elsewhere = new Receiver();
  const { host } = new URL(elsewhere.url);
  for (const name of ["nope", "constructor", host, elsewhere.url, `openai@${host}`, "/openai"]) {
    assertMatch(await home.said(`${name}/v1/messages`), /^404 .*Use anthropic, openai, google/);
  }
  for (const path of ["../../x", "%2e%2e/%2e%2e/x", "..\\..\\x"]) {
    assertEquals(await statusOfRaw(home, `GET /proxy/openai/${path} HTTP/1.1`), 404);
  }
  for (const header of ["Origin: https://page.example", "X-Forwarded-For: 192.0.2.1"]) {
    assertEquals(await statusOfRaw(home, `GET /proxy/openai/x HTTP/1.1\r\n${header}`), 403);
  }
  const upgrade = "Connection: upgrade\r\nUpgrade: websocket";
  assertEquals(await statusOfRaw(home, `GET /proxy/openai/x HTTP/1.1\r\n${upgrade}`), 426);
  assertEquals(home.upstream.requests, []);

  const moves = [[`${elsewhere.url}/a`, `${elsewhere.url}/a`], ["/b", `${home.upstream.url}/b`]];
  for (const [location, wanted] of moves) {
    home.upstream.answer = () => new Response(null, { status: 307, headers: { location } });
    const moved = await home.ask(`anthropic//${host}/v1/messages`);
    await moved.body?.cancel();
    assertEquals([moved.status, moved.headers.get("location")], [307, wanted]);
  }
  assertEquals([home.upstream.requests.length, elsewhere.requests], [2, []]);
});

Deno.test("a held journal delays no answer, and gets the request afterwards", async () => {
  await using home = await new ProxyHome().open();
  let count = 0;
  home.upstream.answer = () => new Response(frames(messageStart(`msg_${++count}`), messageDelta));
  await home.said();
  await home.recorded(1, TOKENS);
  using other = new DatabaseSync(`${home.stateDir}/journal.db`, { timeout: 10_000 });
  other.exec("BEGIN IMMEDIATE");
  for (const _ of [1, 2]) assertMatch(await home.said(), /^200 .*message_delta/s);
  other.exec("ROLLBACK");
  assertEquals(await home.recorded(3, TOKENS), Array(3).fill([1000, 100]));
});

Deno.test("requests that were just answered are recorded, though the collector stops", async () => {
  await using home = await new ProxyHome().open();
  let count = 0;
  home.upstream.answer = () => new Response(frames(messageStart(`msg_${count++}`)));
  await home.said();
  await home.recorded(1, "SELECT 1 FROM usage");
  await Promise.all([home.said(), home.said(), home.said()]);
  assertEquals(await home.program.stop("SIGTERM"), 0);
  assertEquals(await home.rows("SELECT count(*) FROM usage"), [[4]]);
});

Deno.test("check lists the upstreams, and names each bad one without its address", async () => {
  await using home = new ProxyHome();
  const check = async (keys: string) => {
    home.configure(`sources: { drop_folder: { path: "~/incoming" } }, activity: { ${keys} },`);
    return Object.values(await home.run(["check"])).join(" ");
  };
  const listen = `listen: "127.0.0.1:4318",`;
  assertMatch(
    await check(`${listen} upstreams: { ollama: "http://127.0.0.1:11434" }`),
    /^0 .*http:\/\/127.0.0.1:4318\/proxy\/ollama → http:\/\/127.0.0.1:11434/s,
  );
  const bad = await check(
    `${listen} upstreams: { a: "api.example", b: "https://x.example/?key=s3cret",
    "c/d": "https://x.example", e: "http://localhost:4318/proxy/e" }`,
  );
  for (const part of [/a must be a URL/, /b must have no login/, /c\/d.* a name/, /e is this/]) {
    assertMatch(bad, part);
  }
  assert(!bad.includes("s3cret"));
  assertMatch(await check(`upstreams: { a: "https://x.example" }`), /once activity.listen is set/);
});
