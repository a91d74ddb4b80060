// Reads a server that lays releases out as GitHub does. See docs/releasing.md.
import { canParse, greaterThan, parse } from "@std/semver";
import { createHash } from "node:crypto";
import { download, downloadText, withoutLogin } from "../../support/download.ts";
import { UsageError, UserError } from "../../support/errors.ts";
import { BUILD } from "../../support/own_files.ts";
import { writeAllSync } from "../../support/stdio.ts";

const MAX_TEXT_BYTES = 64 * 1024;
const MAX_BINARY_BYTES = 1024 ** 3;

export const UNCHANGED = "Nothing was changed.";

/** Where the releases are, if this copy was told. */
export function releaseUrl(): string | undefined {
  const url = Deno.env.get("AGENT_WATCHER_RELEASE_URL") || BUILD?.releaseUrl;
  if (!url) return undefined;
  if (/^https?:$/.test(URL.parse(url)?.protocol ?? "")) return url.replace(/\/+$/, "");
  throw new UsageError("AGENT_WATCHER_RELEASE_URL is not an http or https address");
}

export async function latestVersion(releases: string): Promise<string> {
  const url = `${releases}/latest/download/VERSION`;
  const version = (await downloadText(url, MAX_TEXT_BYTES)).trim().replace(/^v/, "");
  if (canParse(version)) return version;
  throw new UserError(
    `${withoutLogin(url)} holds no version, but ${JSON.stringify(version.slice(0, 40))}`,
    `Check that this is the address of the releases. ${UNCHANGED}`,
  );
}

export function isNewer(version: string, than: string): boolean {
  return greaterThan(parse(version), parse(than));
}

/** Writes this machine's binary to a new file, and throws unless its checksum is the release's. */
export async function downloadBinary(
  releases: string,
  version: string,
  path: string,
): Promise<void> {
  // By its version, in case another release comes out between the two downloads.
  const folder = `${releases}/download/v${version}`;
  const name = `agent-watcher-${Deno.build.target}`;
  const expected = (await downloadText(`${folder}/SHA256SUMS`, MAX_TEXT_BYTES)).split(/[\r\n]+/)
    .map((line) => line.trim().split(/\s+\*?/))
    .find(([, file]) => file === name)?.[0];
  if (!expected) {
    throw new UserError(`the SHA256SUMS of ${version} has no checksum for ${name}`, UNCHANGED);
  }
  const hash = createHash("sha256");
  using file = Deno.openSync(path, { write: true, createNew: true, mode: 0o600 });
  await download(`${folder}/${name}`, MAX_BINARY_BYTES, (chunk) => {
    hash.update(chunk);
    writeAllSync(file, chunk);
  });
  if (hash.digest("hex") !== expected.toLowerCase()) {
    throw new UserError(`the checksum of ${name} is wrong`, `Try again. ${UNCHANGED}`);
  }
  file.syncSync();
}
