/**
 * Who can tell of an event or a request, with its bit in `seen_by`. Where two differ on a detail,
 * the lower bit wins. The bits are stored, so they never change.
 */
export const OBSERVER_BITS = {
  log: 1,
  hook: 2,
  api_proxy: 4,
  record: 8,
  span: 16,
  log_event: 32,
  mcp_proxy: 64,
  metric: 128,
  library_span: 256,
} as const;

/** An agent's own session log and hooks. */
export const FIRST_HAND = OBSERVER_BITS.log | OBSERVER_BITS.hook;

export function isMoreTrusted(bits: number, other: number): boolean {
  return (bits & -bits) < (other & -other);
}
