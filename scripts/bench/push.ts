import { createInterface } from "node:readline";
import { Readable } from "node:stream";
import { delay } from "../../src/support/delay.ts";
import { BIN, type Home } from "../../tests/support/home.ts";
import { millisecondsOf, percentile, report, ROUNDS } from "./measure.ts";
import { startOurs } from "./peers.ts";

const BARE_WATCHER = `const events = Deno.watchFs("bare");
console.log("ready");
for await (const { kind } of events) if (kind === "modify") console.log("changed");`;

const INITIALIZE = {
  protocolVersion: "2025-06-18",
  capabilities: {},
  clientInfo: { name: "bench", version: "1" },
};

/** A process whose lines can be awaited one by one, with no polling in between. */
class Talker implements Disposable {
  #child: Deno.ChildProcess;
  #lines: AsyncIterator<string>;

  constructor({ dir, env }: Home, [command, ...args]: string[]) {
    const options = {
      args,
      cwd: dir,
      env,
      clearEnv: true,
      stdin: "piped",
      stdout: "piped",
    } as const;
    this.#child = new Deno.Command(command, options).spawn();
    const input = Readable.from(this.#child.stdout);
    this.#lines = createInterface({ input })[Symbol.asyncIterator]();
  }

  async say(message: object): Promise<void> {
    const line = new Blob([JSON.stringify({ jsonrpc: "2.0", ...message }), "\n"]);
    await line.stream().pipeTo(this.#child.stdin, { preventClose: true });
  }

  async hear(text: string): Promise<void> {
    while (!(await this.#lines.next()).value.includes(text));
  }

  [Symbol.dispose](): void {
    this.#child.kill();
  }
}

export async function benchPush(): Promise<void> {
  await using collector = await startOurs("{{ .text }}");
  const { home, url } = collector;
  const bareFile = home.write("bare/lines", "");
  using bare = new Talker(home, [
    Deno.execPath(),
    "run",
    "-A",
    home.write("bare.js", BARE_WATCHER),
  ]);
  using mcp = new Talker(home, [BIN, "mcp", "--as", "bob"]);
  await mcp.say({ id: 1, method: "initialize", params: INITIALIZE });
  await Promise.all([mcp.hear('"result"'), bare.hear("ready")]);
  await mcp.say({ method: "notifications/initialized" });

  const post = async (text: string): Promise<string> =>
    (await fetch(url, { method: "POST", body: JSON.stringify({ text }) })).text();
  await Promise.all([post("warm-up"), mcp.hear("warm-up")]);
  const times = { ours: [] as number[], theirs: [] as number[] };
  for (let i = 0; i < ROUNDS * 100; i++) {
    const text = `ping number ${i}.`;
    times.ours.push(await millisecondsOf(() => Promise.all([post(text), mcp.hear(text)])));
    await delay(10);
    times.theirs.push(
      await millisecondsOf(() => {
        Deno.writeTextFileSync(bareFile, "line\n", { append: true });
        return bare.hear("changed");
      }),
    );
  }
  for (const [name, share] of Object.entries({ p50: 0.5, p99: 0.99 })) {
    const [ours, theirs] = [times.ours, times.theirs].map((it) => percentile(it, share));
    report({
      work: `POST to MCP push, ${name}`,
      unit: "ms",
      ours,
      peer: "a bare append and watchFs",
      theirs,
    });
  }
}
