import { randomBytes } from "node:crypto";
import { makeFolder, writeFileAtomic } from "../support/atomic_file.ts";
import { decodeText } from "../support/decode_text.ts";
import { storePath, STORES } from "../support/store/stores.ts";

const FORMAT_VERSION = STORES.dashboard.version;

export interface Keys {
  /** In the printed address. It is good until this dashboard stops. */
  token: string;
  /** What the token is swapped for. It outlives a restart, so bookmarks and open tabs do too. */
  cookie: string;
  /**
   * The path that every page is under, such as `/3f9c1a2b7d4e5f60/`. A browser sends a host's
   * cookies to each of its ports, so only a path that other servers cannot guess keeps ours private.
   */
  home: string;
}

type Lasting = Omit<Keys, "token">;

function randomHex(bytes: number): string {
  return randomBytes(bytes).toString("hex");
}

/** Undefined for a file that is missing or damaged: new keys cost only a new sign-in. */
function readLasting(path: string): Lasting | undefined {
  try {
    const { v, cookie, home } = JSON.parse(decodeText(Deno.readFileSync(path)));
    const isSound = /^[0-9a-f]{64}$/.test(cookie) && /^\/[0-9a-f]{16}\/$/.test(home);
    return v === FORMAT_VERSION && isSound ? { cookie, home } : undefined;
  } catch {
    return undefined;
  }
}

/** The keys for one run. `signOut` makes every browser sign in again, and keeps bookmarks good. */
export function loadKeys(stateDir: string, { signOut = false } = {}): Keys {
  const path = storePath(stateDir, STORES.dashboard);
  let lasting = readLasting(path);
  if (!lasting || signOut) {
    lasting = { cookie: randomHex(32), home: lasting?.home ?? `/${randomHex(8)}/` };
    makeFolder(stateDir, 0o700);
    writeFileAtomic(path, JSON.stringify({ v: FORMAT_VERSION, ...lasting }), { mode: 0o600 });
  }
  return { ...lasting, token: randomHex(16) };
}
