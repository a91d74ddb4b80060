// Loopback addresses, and the signs that a request to one came from a tunnel or a web page.

export interface Address {
  hostname: string;
  port: number;
}

const OCTET = String.raw`(?:25[0-5]|2[0-4]\d|1\d\d|[1-9]?\d)`;
const LOOPBACK = new RegExp(
  String.raw`^(localhost|127(?:\.${OCTET}){3}|\[::1\])(?::(\d{1,5}))?$`,
  "i",
);

/** For `host` or `host:port`, as in a `Host` header. */
function isLoopback(host: string): boolean {
  return LOOPBACK.test(host);
}

/** Undefined unless `text` is a loopback `host:port`. */
export function parseListen(text: string): Address | undefined {
  const [, host, port] = LOOPBACK.exec(text) ?? [];
  if (port === undefined || Number(port) > 65535) return undefined;
  // `localhost` is not looked up, so no hosts file can make it public.
  const hostname = host === "[::1]" ? "::1" : host.startsWith("127") ? host : "127.0.0.1";
  return { hostname, port: Number(port) };
}

export function urlOf({ hostname, port }: Address): string {
  return `http://${hostname.includes(":") ? `[${hostname}]` : hostname}:${port}`;
}

const PROXY_HEADERS = [
  "forwarded",
  "x-forwarded-for",
  "x-forwarded-host",
  "x-forwarded-proto",
  "x-real-ip",
  "cf-connecting-ip",
  "tailscale-funnel-request",
];

/** Tunnels connect from loopback, so only the public `Host` or their own headers give them away. */
export function isForwarded(headers: Headers, host: string): boolean {
  return !isLoopback(host) || PROXY_HEADERS.some((name) => headers.has(name));
}

export function isFromWebPage(headers: Headers, host: string): boolean {
  const site = headers.get("sec-fetch-site");
  if (site === "cross-site" || site === "same-site") return true;
  const origin = headers.get("origin");
  // With a name that points here, a page's origin equals `Host` and is still not ours.
  return origin !== null && !(isLoopback(host) && origin === `http://${host}`);
}
