// What every kind of sink does. The real ntfy and a real notification daemon are in tests/outside.
import { assert, assertEquals, assertMatch, assertStringIncludes } from "@std/assert";
import { existsSync } from "node:fs";
import { mendSink } from "../../../src/pings/sinks/status.ts";
import { SINK_KINDS } from "../../../src/pings/sinks/sink.ts";
import { trySink } from "../../../src/pings/sinks/try_sink.ts";
import { SinkFixture } from "./fixture.ts";

const PRIVATE_PART = "T0ps3cretT0pic";
const HOSTILE = "héllo\r\nX-Evil: 1 $(touch pwned) `id` <b>&</b> @everyone \x1b[2J \u202e 🙂";

const linesOf = (path) =>
  existsSync(path) ? Deno.readTextFileSync(path).split("\n").slice(0, -1) : [];

/** `limit` is the service's own, which `textOf` measures. */
function overHttp(keysFor, textOf, limit?) {
  return (it) => {
    const url = `${it.receiver.url}/hook/${PRIVATE_PART}`;
    it.configure(keysFor(url), { URL: url });
    const answerWith = (status) => it.receiver.answer = () => new Response(`no ${url}`, { status });
    return {
      texts: () => it.receiver.taken().map(textOf),
      limit,
      fail: () => answerWith(503),
      refuse: () => answerWith(400),
      heal: () => answerWith(200),
    };
  };
}

const KINDS = {
  ntfy: overHttp((url) => ({ ntfy: url }), ({ title, message }) => `${title}\n${message}`, 4095),
  slack: overHttp(() => ({ slack: { env: "URL" } }), ({ text }) => text, 3000),
  discord: overHttp(() => ({ discord: { env: "URL" } }), ({ content }) => content, 2000),
  webhook: overHttp((url) => ({ webhook: url }), ({ id, payload }) => `${id}\n${payload}`),
  file(it) {
    const path = `${it.inbox.dir}/out/all.jsonl`;
    it.configure({ file: path });
    return {
      texts: () => linesOf(path).map(JSON.parse).map(({ id, payload }) => `${id}\n${payload}`),
      fail: () => Deno.mkdirSync(path, { recursive: true }),
      heal: () => Deno.removeSync(path),
    };
  },
  run(it) {
    const texts = [];
    let error;
    it.configure({
      run({ id, payload }) {
        if (error) throw error;
        texts.push(`${id}\n${payload}`);
      },
    });
    return {
      texts: () => texts,
      fail: () => error = new Error("not now"),
      refuse: () => error = Object.assign(new Error("never"), { permanent: true }),
      heal: () => error = undefined,
    };
  },
  desktop(it) {
    const { dir } = it.inbox;
    const script = `#!/bin/sh
      [ -e "${dir}/down" ] && { echo "no daemon" >&2; exit 1; }
      printf '%s\\n%s\\0' "$4" "$5" >> "${dir}/shown"`;
    Deno.writeTextFileSync(`${dir}/notify-send`, script, { mode: 0o755 });
    Deno.writeTextFileSync(`${dir}/gdbus`, "#!/bin/sh\necho body-markup", { mode: 0o755 });
    Deno.writeTextFileSync(`${dir}/shown`, "");
    // Tests in other threads share PATH, so only these two names are put ahead of it.
    Deno.env.set("PATH", `${dir}:${Deno.env.get("PATH")}`);
    it.configure({ desktop: true });
    return {
      texts: () => Deno.readTextFileSync(`${dir}/shown`).split("\0").slice(0, -1),
      limit: 4095,
      fail: () => Deno.writeTextFileSync(`${dir}/down`, ""),
      heal: () => Deno.removeSync(`${dir}/down`),
    };
  },
};

const idsIn = (texts) => texts.map((text) => /ping\\?-[0-9a-f]{8}/.exec(text)[0]);

for (const kind of SINK_KINDS) {
  const ignore = kind === "desktop" && Deno.build.os !== "linux";
  const contract = (promise, test) =>
    Deno.test(`${kind} ${promise}`, { ignore }, async () => {
      await using it = new SinkFixture();
      it.send("history");
      await test(it, KINDS[kind](it));
      assert(!JSON.stringify([it.logged, it.status()]).includes(PRIVATE_PART));
    });

  contract(
    "starts from now, and keeps order through an outage and a restart",
    async (it, { texts, fail, heal }) => {
      fail();
      it.start();
      const ids = ["one", "two", "three"].map((text) => it.send(text));
      assert((await it.reaches({ state: "failing", backlog: 3 })).error);
      heal();
      await it.drained();
      await it.stop();
      ids.push(it.send("while it was down"));
      await it.reaches({ state: "stopped", backlog: 1, sent: 3, error: null });
      it.start();
      await it.drained();
      assertEquals(idsIn(texts()), ids);
    },
  );

  contract("passes text on whole, or cuts it with a mark", async (it, { texts, limit }) => {
    const payloads = [HOSTILE, "", "<🙂\\\x01*".repeat(200_000)];
    const ids = payloads.map((payload) => it.send(payload));
    it.start();
    await it.drained();
    if (!limit) return assertEquals(texts(), ids.map((id, at) => `${id}\n${payloads[at]}`));
    const [hostile, , long] = texts();
    assertStringIncludes(hostile, "$(touch pwned)");
    assertMatch(hostile, /u001b.*u202e 🙂$/);
    assert(long.isWellFormed());
    assert((kind === "ntfy" ? new Blob([long]).size : long.length) <= limit);
    assertMatch(long, /Cut short.*cut: \d+ more characters.*show ping-\w+ --as bob/s);
  });

  contract("sends a test message that leaves no trace", async (it, { texts }) => {
    const { id } = await trySink(it.sink, "ann");
    assertEquals(idsIn(texts()), [id]);
    assertEquals([it.inbox.payloads(), it.status().sent], [["history"], 0]);
  });

  if (kind === "file" || kind === "desktop") continue;
  contract(
    "sets a refused ping aside, goes on, and can try it again",
    async (it, { texts, refuse, heal }) => {
      refuse();
      it.start();
      const refused = it.send("refused");
      await it.reaches({ set_aside: 1, backlog: 0 });
      heal();
      const next = it.send("next");
      await it.drained();
      await it.stop();
      mendSink(it.inbox.folders, it.sink, "retry");
      it.start();
      await it.reaches({ set_aside: 0, sent: 2 });
      assertEquals(idsIn(texts()), [next, refused]);
    },
  );
}
