import type { ResolvedConfig } from "../../config/resolved.ts";
import type { Settings } from "../../config/settings.ts";
import { unreadInbox } from "../../control/delivery/check_address.ts";
import { listInboxFiles, listRecipients } from "../../pings/inbox/inbox_files.ts";
import { Mailbox } from "../../pings/inbox/mailbox.ts";
import {
  DEAD_LETTER_FOLDER,
  listDeadLetters,
} from "../../pings/sources/drop_folder/dead_letters.ts";
import { FailedRequests } from "../../pings/sources/webhook/failed_requests.ts";
import { messageOf } from "../../support/errors.ts";
import { tildePath } from "../../support/folders.ts";
import { counted } from "../../support/format.ts";
import { join } from "../../support/paths.ts";
import { joinWords } from "../../support/shell_words.ts";
import { broken, type Finding, ok, warning } from "./finding.ts";

const PATIENCE_MS = 3600_000;

function checkDropFiles(dropFolder: string): Finding[] {
  const letters = listDeadLetters(dropFolder);
  if (letters.length === 0) return [];
  const [{ name, reason }] = letters;
  return [broken(
    `${counted(letters.length, "drop file")} set aside; the latest is ${name}: ${reason}`,
    `Mend each in ${tildePath(join(dropFolder, DEAD_LETTER_FOLDER))} and move it up a folder, ` +
      "or delete it.",
  )];
}

function checkRequests(stateDir: string): Finding[] {
  const requests = new FailedRequests(stateDir).list();
  if (requests.length === 0) return [];
  const { route, reason } = requests.at(-1)!;
  return [broken(
    `${counted(requests.length, "request")} gave no ping; the latest is to ${route}: ${reason}`,
    "Mend the route, then run: agent-watcher replay. To give one up: replay --discard ID",
  )];
}

export function checkDeadLetters(
  { settings: { dropFolder, stateDir } }: ResolvedConfig,
): Finding[] {
  const findings = [...dropFolder ? checkDropFiles(dropFolder) : [], ...checkRequests(stateDir)];
  return findings.length > 0 ? findings : [ok("none")];
}

export function checkConflicts({ settings: { inboxDir } }: ResolvedConfig): Finding[] {
  const copies = listInboxFiles(inboxDir).filter(({ isConflictCopy }) => isConflictCopy);
  if (copies.length === 0) return [ok("no Syncthing conflict copies")];
  const byOriginal = Map.groupBy(copies, ({ recipient, kind }) => `${recipient}.${kind}`);
  return [...byOriginal].map(([original, group]) =>
    warning(
      `two hosts wrote ${original} at once, which left ${group.map(({ name }) => name).join(", ")}`,
      "Its lines are still read, so keep it until they are settled. To avoid more, let one host " +
        "write each inbox, and have the others use the drop folder.",
    )
  );
}

function checkMailbox(settings: Settings, name: string): Finding[] {
  using mailbox = new Mailbox(settings, name);
  const findings = mailbox.brokenLines().map(({ file, count, firstLine }) =>
    warning(
      `${file} has ${counted(count, "unreadable line")}, first at line ${firstLine}`,
      "They are skipped. Look for another program that writes there.",
    )
  );
  // An inbox that is there for a sink is never read, since a sink closes no ping.
  if (name !== settings.agent && settings.sinks?.some(({ inbox }) => inbox === name)) {
    return findings;
  }
  const [oldest] = mailbox.list({ withoutAcks: true, limit: 1 });
  if (oldest && Date.now() - Date.parse(oldest.ping.ts) > PATIENCE_MS) {
    const open = counted(mailbox.count({ withoutAcks: true }), "open ping");
    const as = joinWords(["--as", name]);
    findings.push(warning(
      `${name} has ${open}, the oldest since ${oldest.ping.ts}`,
      `Read them: agent-watcher inbox ${as}. If no agent does: agent-watcher connect ${as}`,
    ));
  }
  return findings;
}

/** A route or a drop file may have a typing mistake in its recipient. */
async function checkName(settings: Settings, name: string): Promise<Finding[]> {
  const { suggestion } = await unreadInbox(settings, name) ?? {};
  if (!suggestion) return [];
  return [warning(`${name} has pings, and nothing is known to read it`, suggestion)];
}

export async function checkWaitingPings({ settings }: ResolvedConfig): Promise<Finding[]> {
  const findings: Finding[] = [];
  for (const name of listRecipients(settings.inboxDir)) {
    try {
      findings.push(...checkMailbox(settings, name), ...await checkName(settings, name));
    } catch (error) {
      const fix = `Make ${
        tildePath(join(settings.inboxDir, name))
      }.inbox a file that you can read.`;
      findings.push(broken(`the inbox ${name} cannot be read: ${messageOf(error)}`, fix));
    }
  }
  return findings.length > 0 ? findings : [ok("none has waited over an hour")];
}
