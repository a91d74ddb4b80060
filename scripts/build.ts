// Compiles the binaries: build.ts host|release [FOLDER]
import { createHash } from "node:crypto";
import { basename, join, resolve } from "node:path";
import { UsageError, UserError } from "../src/support/errors.ts";
import { VERSION } from "../src/support/self.ts";

const ROOT = resolve(import.meta.dirname!, "..");

export const TARGETS = [
  "x86_64-unknown-linux-gnu",
  "aarch64-unknown-linux-gnu",
  "x86_64-apple-darwin",
  "aarch64-apple-darwin",
];
/** Commands and workers load by computed names, which the compiler cannot follow. */
const EMBEDDED = ["src", "config", "systemd", "launchd"];
const UNITS = ["systemd/agent-watcher.service", "launchd/local.agent-watcher.plist"];

async function compile(target: string, output: string): Promise<void> {
  const args = [
    // -P takes the permissions from deno.json, as the launcher does.
    ...["compile", "-P", "--frozen", "--no-check", "--exclude-unused-npm"],
    ...EMBEDDED.flatMap((folder) => ["--include", folder]),
    ...["--target", target, "--output", output, "src/main.ts"],
  ];
  const { success } = await new Deno.Command(Deno.execPath(), { args, cwd: ROOT }).spawn().status;
  if (success) return;
  throw new UserError(
    `deno compile failed for ${target}, so nothing was built`,
    "It downloads Deno's runtime (denort) for each target. If that is what failed above, " +
      "build on a machine that can reach it.",
  );
}

/** The installer, with the address of the releases as its default. */
function installerFor(releaseUrl: string): string {
  if (!/^(https?:\/\/[\w.~:/@%+-]+)?$/.test(releaseUrl)) {
    throw new UsageError(`AGENT_WATCHER_RELEASE_URL is not a plain URL: ${releaseUrl}`);
  }
  return Deno.readTextFileSync(join(ROOT, "scripts/install.sh"))
    .replace(/^( *default_url)=''$/m, `$1='${releaseUrl}'`);
}

/** All of a release but its binaries, which must be in `folder` already. */
export function completeRelease(folder: string, releaseUrl: string): void {
  for (const unit of UNITS) Deno.copyFileSync(join(ROOT, unit), join(folder, basename(unit)));
  Deno.writeTextFileSync(join(folder, "install.sh"), installerFor(releaseUrl), { mode: 0o755 });
  const sums = [...Deno.readDirSync(folder)].map(({ name }) => name).sort().map((name) => {
    const hash = createHash("sha256").update(Deno.readFileSync(join(folder, name)));
    return `${hash.digest("hex")}  ${name}\n`;
  });
  Deno.writeTextFileSync(join(folder, "SHA256SUMS"), sums.join(""));
}

async function buildRelease(folder: string): Promise<void> {
  if (Deno.env.get("DENORT_BIN")) {
    throw new UsageError("DENORT_BIN is set, and one runtime cannot serve four platforms");
  }
  for (const target of TARGETS) await compile(target, join(folder, `agent-watcher-${target}`));
  completeRelease(folder, Deno.env.get("AGENT_WATCHER_RELEASE_URL") ?? "");
}

const BUILDS: Record<string, (folder: string) => Promise<void>> = {
  host: (folder) => compile(Deno.build.target, join(folder, "agent-watcher")),
  release: buildRelease,
};

/** Builds aside, so that `folder` never holds part of a release. */
async function main([kind, folder = join(ROOT, "dist")]: string[]): Promise<void> {
  if (!Object.hasOwn(BUILDS, kind)) throw new UsageError("usage: build.ts host|release [FOLDER]");
  Deno.mkdirSync(folder, { recursive: true });
  const staging = Deno.makeTempDirSync({ dir: resolve(folder), prefix: ".building-" });
  try {
    await BUILDS[kind](staging);
    for (const { name } of [...Deno.readDirSync(staging)]) {
      Deno.renameSync(join(staging, name), join(folder, name));
    }
  } finally {
    Deno.removeSync(staging, { recursive: true });
  }
  console.error(`Built agent-watcher ${VERSION} in ${folder}`);
}

if (import.meta.main) {
  try {
    await main(Deno.args);
  } catch (error) {
    if (!(error instanceof UserError)) throw error;
    console.error([`build: ${error.message}`, error.hint].filter(Boolean).join("\n  "));
    Deno.exit(error.exitCode);
  }
}
