import { assertEquals, assertRejects } from "@std/assert";
import { globSync } from "node:fs";
import { sendRequest, textSoFar } from "../../src/support/http/outgoing.ts";
import { collectGarbage } from "./garbage.ts";
import { Home, ROOT } from "./home.ts";
import { Receiver } from "./receiver.ts";
import { waitFor } from "./wait.ts";

/** Keeps the first line of each request, which `Deno.serve` would not show. */
function rawServer() {
  const listener = Deno.listen({ hostname: "127.0.0.1", port: 0 });
  const lines = [];
  (async () => {
    for await (using connection of listener) {
      const bytes = new Uint8Array(65536);
      await connection.read(bytes);
      lines.push(new TextDecoder().decode(bytes).split("\r")[0]);
      await connection.write(
        new TextEncoder().encode("HTTP/1.1 204 \r\nconnection: close\r\n\r\n"),
      );
    }
  })();
  return { lines, port: listener.addr.port, [Symbol.dispose]: () => listener.close() };
}

/** Answers with a body that never ends, and counts the clients that have gone. */
function neverEnding(receiver, chunk: string, isRepeated = false) {
  const seen = { gone: 0 };
  const send = (out) => out.enqueue(new TextEncoder().encode(chunk));
  receiver.answer = () =>
    new Response(
      new ReadableStream({
        start: send,
        pull: isRepeated ? send : undefined,
        cancel: () => void seen.gone++,
      }),
    );
  return seen;
}

Deno.test("a loopback server gets a plain path, and a proxy gets nothing of it", async () => {
  await using home = new Home();
  using server = rawServer();
  using proxy = rawServer();
  home.configure(`sinks: {
    ip: { inbox: "me", webhook: "http://127.0.0.1:${server.port}/a?b" },
    name: { inbox: "me", webhook: "http://localhost:${server.port}/c" },
  },`);
  const address = `http://127.0.0.1:${proxy.port}`;
  for (
    const [sink, env] of [["ip", { HTTP_PROXY: address }], ["name", {
      all_proxy: address,
      no_proxy: "a.test",
    }]]
  ) {
    const { code, stderr } = await home.run(["check", "--sink", sink], { env });
    assertEquals(code, 0, stderr);
  }
  assertEquals([server.lines, proxy.lines], [["POST /a?b HTTP/1.1", "POST /c HTTP/1.1"], []]);
});

Deno.test("an abort ends the reading of an answer, also after a garbage collection", async () => {
  await using receiver = new Receiver();
  const seen = neverEnding(receiver, "open\n");
  const stop = new AbortController();
  const reader = await sendRequest(receiver.url, {
    maxBytes: 99,
    signal: AbortSignal.any([stop.signal]),
  })
    .then(({ body }) => body.getReader());
  await reader.read();
  const reading = reader.read();
  await collectGarbage();
  stop.abort(new Error("enough"));
  await assertRejects(() => reading, Error, "enough");
  await waitFor("the connection to close", () => seen.gone === 1);
});

Deno.test("an answer that is too long, too slow or silent is given up", async () => {
  await using receiver = new Receiver();
  const read = async (limits) =>
    await (await sendRequest(receiver.url, { maxBytes: 10, ...limits })).text();
  const endless = neverEnding(receiver, "0123", true);
  await assertRejects(() => read({}), Error, "it is over 10 bytes");
  assertEquals(await textSoFar(await sendRequest(receiver.url, { maxBytes: 6 })), "012301");
  await waitFor("both connections to close", () => endless.gone === 2);

  receiver.answer = () => new Response("0123456789");
  assertEquals(await read({}), "0123456789");
  neverEnding(receiver, "0");
  await assertRejects(() => read({ timeoutMs: 50 }), Error, "no answer in 0.05 s");
  await assertRejects(() => read({ silenceMs: 50 }), Error, "silence for 0.05 s");
});

Deno.test("no other file of the program calls fetch", () => {
  const callers = globSync("src/**/*.{ts,tsx}", { cwd: ROOT })
    .filter((path) => /(?<![.\w])fetch\(/.test(Deno.readTextFileSync(`${ROOT}/${path}`)));
  assertEquals(callers, ["src/support/http/outgoing.ts"]);
});
