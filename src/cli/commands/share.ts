import { FETCH_SHARES } from "../../activity/checkpoints/explain/shares.ts";
import { SessionFinder } from "../../activity/sharing/find_sessions.ts";
import {
  type PreparedShare,
  prepareShare,
  pushShares,
  type Remote,
  remoteOf,
  storeShare,
} from "../../activity/sharing/make_share.ts";
import { STEPS_FILE } from "../../activity/sharing/share_format.ts";
import { UsageError, UserError } from "../../support/errors.ts";
import { print, printJson, printNote } from "../../support/stdio.ts";
import { safeLine } from "../../support/terminal.ts";
import { type Args, type Command, JSON_OPTION } from "../command.ts";
import { currentJournal } from "../journal/current_journal.ts";
import { describeShare, summarizeShare } from "../journal/share_text.ts";

async function sharesOf(args: Args): Promise<PreparedShare[]> {
  const [reference] = args.positionals;
  using journal = await currentJournal(args);
  const { db, settings } = journal;
  const finder = await SessionFinder.in(db, settings, Deno.cwd());
  const sessions = (await finder.find(reference)).flatMap(({ own }) => own ?? []);
  if (sessions.length === 0) {
    throw new UserError(`${reference} is shared already, and did not run on this machine`);
  }
  const shares: PreparedShare[] = [];
  for (const session of sessions) shares.push(await prepareShare(db, settings, session));
  // Those behind one commit may have run in several clones, and go into the one at hand.
  const tree = shares.length > 1 ? finder.tree! : shares[0].tree;
  return shares.map((share) => ({ ...share, tree }));
}

function describeRemote({ name, urls }: Remote): string {
  return safeLine(`${name} (${urls.map((url) => url.replace(/\/\/[^/]*@/, "//")).join(", ")})`);
}

export default {
  arguments: "SESSION|COMMIT",
  argumentChoices: ["last"],
  options: {
    "push": { help: "Also send it to the remote; in a terminal, it asks first" },
    "remote": { value: "NAME", help: "Where to push (default: origin)" },
    "yes": { short: "y", help: "Push without asking" },
    "dry-run": { help: "Show every word of it, and write nothing" },
    ...JSON_OPTION,
  },
  examples: [
    ["share last --dry-run", "Read all that would be shared"],
    ["share last", "Put the masked session in its repository; nothing leaves this machine"],
    ["share HEAD --push", "Send the sessions behind a commit to your teammates"],
  ],
  async run(args): Promise<void> {
    const [asJson, isDry, wantsPush] = ["json", "dry-run", "push"].map((name) => args.flag(name));
    if (args.flag("remote") && !wantsPush) throw new UsageError("--remote needs --push");
    const shares = await sharesOf(args);
    const { root } = shares[0].tree;
    const remote = wantsPush ? await remoteOf(root, args.text("remote")) : undefined;
    const say = asJson ? printNote : print;
    for (const share of shares) {
      say(describeShare(share, isDry));
      if (isDry) continue;
      await storeShare(share);
      say(`  To read it all: git show ${share.ref}:${STEPS_FILE}`);
    }

    let isPushed = false;
    if (isDry) say("Nothing was written.");
    else if (!remote) say("It is in this clone only. To send it, add --push.");
    else {
      say(`Whoever can read ${describeRemote(remote)} will be able to read this.`);
      const mustAsk = Deno.stdin.isTerminal() && !args.flag("yes");
      if (mustAsk && !confirm("Push it?")) throw new UserError("nothing was pushed");
      await pushShares(root, remote, shares.map(({ ref }) => ref));
      isPushed = true;
      say(`Pushed. In another clone: ${FETCH_SHARES}`);
    }
    const pushed_to = isPushed ? remote!.name : null;
    if (asJson) printJson(shares.map((share) => ({ ...summarizeShare(share), pushed_to })));
  },
} satisfies Command;
