// Stands between a client and a stdio server, and changes nothing that passes.

import { delay } from "../../../support/delay.ts";
import { callerEnvironment } from "../../../support/self.ts";

export type Side = "client" | "server";

/** Is told of each chunk once it is on its way. The chunk is valid only during the call. */
type Tap = (from: Side, chunk: Uint8Array) => void;

const PASSED_SIGNALS: Deno.Signal[] = [
  "SIGHUP",
  "SIGINT",
  "SIGQUIT",
  "SIGTERM",
  "SIGUSR1",
  "SIGUSR2",
];
const CHUNK_BYTES = 64 * 1024;
/** A server's own children may keep its output open long after it has ended. */
const QUIET_MS = 250;

/** A pipe that is inherited from Node may be non-blocking. */
async function whenReady<T>(action: () => Promise<T>): Promise<T> {
  while (true) {
    try {
      return await action();
    } catch (error) {
      if (!(error instanceof Deno.errors.WouldBlock)) throw error;
      await delay(1);
    }
  }
}

async function writeOut(chunk: Uint8Array): Promise<void> {
  for (let done = 0; done < chunk.length;) {
    done += await whenReady(() => Deno.stdout.write(chunk.subarray(done)));
  }
}

async function passRequests(server: Deno.ChildProcess, tap: Tap): Promise<void> {
  const writer = server.stdin.getWriter();
  const buffer = new Uint8Array(CHUNK_BYTES);
  try {
    for (let count; (count = await whenReady(() => Deno.stdin.read(buffer)));) {
      const written = writer.write(buffer.subarray(0, count));
      tap("client", buffer.subarray(0, count));
      await written;
    }
  } catch { /* one of the two has closed its end */ }
  await writer.close().catch(() => {});
}

/** Returns when the server has ended, and all that it wrote was passed on. */
async function passAnswers(server: Deno.ChildProcess, tap: Tap): Promise<void> {
  const reader = server.stdout.getReader();
  let [isWriting, chunks, isOver] = [false, 0, false];
  const passed = (async () => {
    for (let read; !(read = await reader.read()).done; chunks++, isWriting = false) {
      isWriting = true;
      const written = writeOut(read.value);
      tap("server", read.value);
      await written;
    }
    Deno.stdout.close();
  })().catch(() => reader.cancel().catch(() => {})).finally(() => isOver = true);
  await server.status;
  for (let seen = -1; !isOver && (isWriting || seen !== chunks);) {
    seen = chunks;
    await Promise.race([passed, delay(QUIET_MS)]);
  }
}

/** Starts the server at once, and throws where that fails. Resolves to how it ended. */
export function relay([command, ...args]: string[], tap: Tap): Promise<Deno.CommandStatus> {
  const listeners = PASSED_SIGNALS.map((signal) => {
    const pass = (): void => {
      try {
        server.kill(signal);
      } catch { /* it has ended */ }
    };
    Deno.addSignalListener(signal, pass);
    return () => Deno.removeSignalListener(signal, pass);
  });
  const server = new Deno.Command(command, {
    args,
    clearEnv: true,
    env: callerEnvironment(),
    stdin: "piped",
    stdout: "piped",
  }).spawn();
  passRequests(server, tap);
  return passAnswers(server, tap).then(() => {
    for (const remove of listeners) remove();
    return server.status;
  });
}
