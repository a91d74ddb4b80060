// @ts-check
// Shared by the server, which writes an age, and the page, which keeps it ticking.

/**
 * `45s`, `3m`, `2h 5m`, `4d`: coarse enough that a page of them stays calm.
 * @param {number} since In milliseconds since 1970.
 * @returns {string}
 */
export function ageOf(since, now = Date.now()) {
  const seconds = Math.max(0, Math.floor((now - since) / 1000));
  const minutes = Math.floor(seconds / 60);
  const hours = Math.floor(minutes / 60);
  if (minutes < 1) return `${seconds}s`;
  if (hours < 1) return `${minutes}m`;
  if (hours < 10 && minutes % 60 > 0) return `${hours}h ${minutes % 60}m`;
  return hours < 48 ? `${hours}h` : `${Math.floor(hours / 24)}d`;
}
