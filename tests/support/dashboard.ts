import type { Home } from "./home.ts";

/** Starts the dashboard, and signs in as a browser would. */
export async function startDashboard(home: Home, args = ["--port", "0"]) {
  const program = home.start(["dashboard", ...args]);
  const [address] = await program.printed(/http:\S+token=\w+/);
  const { origin, port } = new URL(address);
  const signIn = await fetch(address, { redirect: "manual" });
  await signIn.body?.cancel();
  const base = new URL(signIn.headers.get("location")!, origin).href;
  const cookie = signIn.headers.get("set-cookie")!.split(";")[0];

  const ask = async (path: string, init: RequestInit) => {
    const response = await fetch(base + path, { headers: { cookie, origin }, ...init });
    return { status: response.status, text: await response.text(), headers: response.headers };
  };
  return Object.assign(program, {
    address,
    origin,
    port,
    base,
    cookie,
    get: (path = "") => ask(path, {}),
    post: (path: string, fields: Record<string, string> = {}) =>
      ask(path, { method: "POST", body: new URLSearchParams(fields) }),
  });
}

/** A port that was free a moment ago, for a collector that the dashboard must find. */
export function freePort() {
  using listener = Deno.listen({ hostname: "127.0.0.1", port: 0 });
  return listener.addr.port;
}
