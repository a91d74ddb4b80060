// Each stored subject ends in the host that sends, so a server's permissions can hold it to its name.

export const PINGS_STREAM = "AGENT_WATCHER_PINGS";
export const HOSTS_STREAM = "AGENT_WATCHER_HOSTS";
export const ALL_BATCHES = "agent-watcher.to.*.*";
export const ALL_ANNOUNCEMENTS = "agent-watcher.host.*";

/** A name as one part of a subject. One that NATS could misread is written in hex. */
export function tokenOf(host: string): string {
  return /^[\w-]+$/.test(host) ? host : `=${new TextEncoder().encode(host).toHex()}`;
}

/** The host at the end of a subject. */
export function senderOf(subject: string): string {
  const token = subject.slice(subject.lastIndexOf(".") + 1);
  if (!/^=([\da-f]{2})+$/.test(token)) return token;
  return new TextDecoder().decode(Uint8Array.fromHex(token.slice(1)));
}

/** With no `from`, it matches every sender. */
export function batchSubject(to: string, from?: string): string {
  return `agent-watcher.to.${tokenOf(to)}.${from === undefined ? "*" : tokenOf(from)}`;
}

export function announcementSubject(host: string): string {
  return `agent-watcher.host.${tokenOf(host)}`;
}

/** Tells a host that a batch is stored for it. It carries nothing, and no stream keeps it. */
export function wakeSubject(host: string): string {
  return `agent-watcher.bell.${tokenOf(host)}`;
}
