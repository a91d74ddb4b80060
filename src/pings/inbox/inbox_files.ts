import { listFolder } from "../../support/files.ts";
import { join } from "../../support/paths.ts";
import { nameProblem } from "./ping.ts";

export type FileKind = "inbox" | "receipts";

/** `bob.inbox`, or Syncthing's `bob.sync-conflict-20260102-030405-ABCDEFG.inbox`. */
const FILE_NAME = /^(.+?)(\.sync-conflict-\d{8}-\d{6}(?:-\w+)?)*\.(inbox|receipts)$/;

export interface InboxFile {
  name: string;
  recipient: string;
  kind: FileKind;
  isConflictCopy: boolean;
}

export function pathOf(inboxDir: string, recipient: string, kind: FileKind): string {
  const problem = nameProblem(recipient);
  if (problem) throw new TypeError(`recipient ${JSON.stringify(recipient)} ${problem}`);
  return join(inboxDir, `${recipient}.${kind}`);
}

export function describeFile(name: string): InboxFile | undefined {
  const [, recipient, conflict, kind] = FILE_NAME.exec(name) ?? [];
  if (nameProblem(recipient)) return undefined;
  return { name, recipient, kind: kind as FileKind, isConflictCopy: conflict !== undefined };
}

/** Every inbox and receipts file in the folder, or those of one recipient, by name. */
export function listInboxFiles(inboxDir: string, recipient?: string): InboxFile[] {
  const entries = listFolder(inboxDir);
  return entries.map(({ name }) => name).filter((name) => name.startsWith(recipient ?? "")).sort()
    .flatMap((name) => describeFile(name) ?? [])
    .filter((file) => recipient === undefined || file.recipient === recipient);
}

/** Everyone who has an inbox. */
export function listRecipients(inboxDir: string): string[] {
  const inboxes = listInboxFiles(inboxDir).filter(({ kind }) => kind === "inbox");
  return [...new Set(inboxes.map(({ recipient }) => recipient))];
}
