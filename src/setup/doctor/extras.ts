import type { Target } from "../../agents/extras/extra.ts";
import type { SettingsDocument } from "../../agents/settings/document.ts";
import type { ResolvedConfig } from "../../config/resolved.ts";
import { messageOf, UserError } from "../../support/errors.ts";
import { pathStamp } from "../../support/files.ts";
import { findProgram } from "../../support/find_program.ts";
import { parseListen } from "../../support/loopback.ts";
import { splitWords } from "../../support/shell_words.ts";
import { withContent } from "../connect/edit_settings.ts";
import {
  type Client,
  EXTRA_TITLES,
  type ExtraInUse,
  extrasInUse,
  loadClients,
  stillHolds,
} from "../connect/plan.ts";
import { targetOf } from "../connect/target.ts";
import { START } from "./collector.ts";
import { broken, type Finding, ok, warning } from "./finding.ts";

/** What went wrong, and the fix. */
type Fault = [message: string, fix: string];

async function isListening(listener: string): Promise<boolean> {
  const address = parseListen(listener.replace("http://", ""))!;
  using connection = await Deno.connect(address).catch(() => undefined);
  return connection !== undefined;
}

async function addressFault(
  { changes }: ExtraInUse,
  { listener, upstreams }: Target,
  again: string,
): Promise<Fault | undefined> {
  const values = JSON.stringify(changes.map(({ value }) => value));
  const [, origin, upstream] = /"(http:\/\/[^/"]+)(?:\/proxy\/([^/"]+))?/.exec(values) ?? [];
  if (origin && origin !== listener) {
    const fix = listener ? `Run: ${again}` : "Put activity.listen back in the config";
    return [`leads to ${origin}, which is not activity.listen`, fix];
  }
  if (upstream && !Object.hasOwn(upstreams, upstream)) {
    return [`leads to "${upstream}", which is not in activity.upstreams`, "Put it back there"];
  }
  if (origin && !await isListening(origin)) {
    return [`leads to ${origin}, where no collector listens`, START];
  }
}

function programFault({ name, changes }: ExtraInUse, again: string): Fault | undefined {
  const gone = changes.filter(({ key }) => key.at(-1) === "command")
    .map(({ value }) => name === "status-line" ? splitWords(`${value}`)[0] : `${[value].flat()[0]}`)
    .find((it) => it.includes("/") ? pathStamp(it) === "missing" : !findProgram(it));
  return gone ? [`calls ${gone}, which is gone`, `Run: ${again}`] : undefined;
}

function unwrappedServers({ extra }: ExtraInUse, now: SettingsDocument, target: Target): string {
  return [...new Set(extra.settings(now, target).map(({ key }) => key.at(-2)))].join(", ");
}

async function checkExtra(client: Client, use: ExtraInUse, target: Target): Promise<Finding> {
  const { name, extra: { file }, changes } = use;
  const subject = `${client.setup.title}${client.project ? " (here)" : ""}: its ${
    EXTRA_TITLES[name]
  }`;
  const flags = `${client.name} --${name}${client.project ? " --project ." : ""}`;
  const [again, undo] = [`agent-watcher connect ${flags}`, `agent-watcher disconnect ${flags}`];
  const now = withContent(file, file.open);
  const held = { ...use, changes: changes.filter((change) => stillHolds(now, change)) };
  const hasAddress = name === "telemetry" || name === "proxy";
  const fault = hasAddress ? await addressFault(held, target, again) : programFault(held, again);
  if (fault) {
    // Without these two the agent itself cannot work.
    const finding = name === "proxy" || name === "wrap-mcp" ? broken : warning;
    return finding(`${subject} ${fault[0]}`, `${fault[1]}. Or do without: ${undo}`);
  }
  if (name === "wrap-mcp") {
    const servers = unwrappedServers(use, now, target);
    if (servers) return warning(`${subject} leaves out ${servers}`, `Run: ${again}`);
  } else if (held.changes.length < changes.length) {
    return warning(`${subject} was changed since`, `Run: ${again}. Or do without: ${undo}`);
  }
  return ok(`${subject} is in place`);
}

/** What the options of `connect` have set, for the user and for the project in this folder. */
export async function checkExtras({ settings }: ResolvedConfig): Promise<Finding[]> {
  const findings: Finding[] = [];
  // In the home folder, a project's files are the user's.
  const seen = new Set<string>();
  for (const client of [...await loadClients(), ...await loadClients(Deno.cwd())]) {
    try {
      for (const use of extrasInUse(client)) {
        const place = `${use.name} ${use.extra.file.path}`;
        if (!seen.has(place)) findings.push(await checkExtra(client, use, targetOf(settings)));
        seen.add(place);
      }
    } catch (error) {
      if (!(error instanceof UserError)) throw error;
      findings.push(broken(`${client.setup.title}: ${messageOf(error)}`, error.hint ?? ""));
    }
  }
  return findings;
}
