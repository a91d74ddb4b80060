// The pings that rules have sent about states which still last. They are written down, so that a
// state which ends while no collector runs still has its pings withdrawn.
import { makeFolder, writeFileAtomic } from "../../support/atomic_file.ts";
import { unlessMissing } from "../../support/errors.ts";
import { fingerprint } from "../../support/hash.ts";
import { unwrapped } from "../../support/json_values.ts";
import { dirname } from "../../support/paths.ts";
import { storePath, STORES } from "../../support/store/stores.ts";
import type { Part } from "../../support/supervise.ts";
import type { DeliverySettings } from "../delivery/settings.ts";
import { type Condition, isPassing, type Trigger } from "./agent_rule.ts";

const ITEM = "withdrawing ";

export interface Pinged {
  to: string;
  subject: string;
}

/** It holds the trigger, and so outlasts a change to its rule. */
interface OpenPing extends Pinged {
  trigger: Trigger;
  key: string;
}

function read(path: string): OpenPing[] {
  try {
    return [...JSON.parse(Deno.readTextFileSync(path))].filter((it) => it?.trigger?.on);
  } catch {
    return [];
  }
}

/** A crash may have cut the last line short. */
function readLines(path: string): OpenPing[] {
  try {
    const lines = Deno.readTextFileSync(path).split("\n");
    return lines.map((line) => unwrapped(line) as OpenPing).filter((it) => it?.trigger?.on);
  } catch {
    return [];
  }
}

function nameOf({ to, subject }: Pinged): string {
  return `${ITEM}${subject} from ${to}`;
}

export class OpenPings {
  readonly #path: string;
  /** A line for each ping since the last `save`, which is too dear to do for each of thousands. */
  readonly #addedPath: string;
  /** Where conditions share a subject, it belongs to the last that pinged. */
  readonly #open: Map<string, OpenPing>;
  #isSaved: boolean;

  /** `group` tells the rules' two threads apart. */
  constructor({ stateDir, inboxDir }: DeliverySettings, group: string) {
    const name = `open-${group}-${fingerprint(inboxDir)}.v${STORES.rules.version}.json`;
    this.#path = storePath(stateDir, STORES.rules, name);
    this.#addedPath = `${this.#path}.added`;
    const added = readLines(this.#addedPath);
    this.#open = new Map([...read(this.#path), ...added].map((it) => [nameOf(it), it]));
    this.#isSaved = added.length === 0;
  }

  /** Call it before the pings are written, so that no crash leaves one open for good. */
  add(trigger: Trigger, key: string, pings: Pinged[]): void {
    for (const ping of pings) {
      if (isPassing(trigger)) this.#note({ ...ping, trigger, key });
      else if (!this.#open.delete(nameOf(ping))) continue;
      this.#isSaved = false;
    }
  }

  #note(ping: OpenPing): void {
    this.#open.set(nameOf(ping), ping);
    try {
      makeFolder(dirname(this.#addedPath));
      const line = `\n${JSON.stringify(ping)}`;
      Deno.writeTextFileSync(this.#addedPath, line, { append: true, mode: 0o600 });
    } catch {
      // The ping goes out all the same, and `save` reports the fault.
    }
  }

  /** Withdraws the pings whose condition is over. */
  async closeEnded(
    part: Part,
    conditionsOf: (trigger: Trigger) => Promise<Condition[]>,
    isInDoubt: (key: string) => boolean,
    withdraw: (ping: Pinged) => Promise<void>,
  ): Promise<void> {
    const ended: OpenPing[] = [];
    for (
      const pings of Map.groupBy(this.#open.values(), (it) => JSON.stringify(it.trigger)).values()
    ) {
      const lasting = new Set((await conditionsOf(pings[0].trigger)).map(({ key }) => key));
      ended.push(...pings.filter(({ key }) => !lasting.has(key) && !isInDoubt(key)));
    }
    const items = new Set(ended.map(nameOf));
    part.forgetFaults((item) => item.startsWith(ITEM) && !items.has(item));
    await part.each(ended, nameOf, async (ping) => {
      await withdraw(ping);
      this.#open.delete(nameOf(ping));
      this.#isSaved = false;
    });
    this.save();
  }

  save(): void {
    if (this.#isSaved) return;
    const text = JSON.stringify([...this.#open.values()]);
    writeFileAtomic(this.#path, text, { mode: 0o600, durable: false });
    unlessMissing(() => Deno.removeSync(this.#addedPath));
    this.#isSaved = true;
  }
}
