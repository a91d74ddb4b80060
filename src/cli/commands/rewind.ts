import type { Plan } from "../../activity/checkpoints/rewind/plan.ts";
import { rewind } from "../../activity/checkpoints/rewind/rewind.ts";
import { tellOfRewind } from "../../control/rewind_notice.ts";
import { messageOf, UsageError, UserError } from "../../support/errors.ts";
import { counted } from "../../support/format.ts";
import { print, printJson, printNote } from "../../support/stdio.ts";
import { safeLine } from "../../support/terminal.ts";
import { describePlan, planRow } from "../checkpoints/rewind_text.ts";
import { type Command, JSON_OPTION } from "../command.ts";
import { settingsOf } from "../context.ts";

export default {
  arguments: "ID",
  argumentChoices: ["last"],
  options: {
    "dry-run": { help: "Only show the plan" },
    "yes": { short: "y", help: "Do not ask" },
    "unsure": { help: "Also take back changes that may be someone else's" },
    "force": { help: "Go ahead although another repository has taken the checkpoint's place" },
    ...JSON_OPTION,
  },
  examples: [
    ["rewind 3f9c2a1b", "Take back what that session changed from that turn on; it asks first"],
    ["rewind last --dry-run", "See what taking back the latest turn that changed a file would do"],
  ],
  async run(args): Promise<void> {
    const settings = await settingsOf(args);
    const [asJson, dryRun] = [args.flag("json"), args.flag("dry-run")];
    const say = asJson ? printNote : print;
    let isShown = false;
    const ask = (plan: Plan): boolean => {
      say(describePlan(plan));
      isShown = true;
      if (Deno.stdin.isTerminal()) return confirm("Go ahead?");
      throw new UsageError("there is no terminal to ask on, so nothing was changed", "Add --yes.");
    };
    const done = await rewind(settings, args.positionals[0], {
      dryRun,
      withUnsure: args.flag("unsure"),
      force: args.flag("force"),
      confirm: args.flag("yes") ? undefined : ask,
    });
    if (!done) throw new UserError("nothing was changed");
    const isTold = await tellOfRewind(settings, done).catch((error) =>
      printNote(safeLine(`The session could not be told: ${messageOf(error)}`))
    );

    const { plan, restored, deleted, conflicts, undo } = done;
    if (asJson) {
      const paths = conflicts.map(({ path }) => path);
      const { unsure, skipped } = plan;
      return printJson({ restored, deleted, conflicts: paths, undo, unsure, skipped });
    }
    if (!isShown) print(describePlan(plan));
    for (const { path, reason } of conflicts.slice(plan.conflicts.length)) {
      print(planRow("yellow", "failed", path, `stays: ${reason}`));
    }
    if (dryRun && plan.steps.length > 0) return print("This was a dry run.");
    if (!undo) return print("There is nothing that can be taken back.");
    const told = isTold ? " The session was told." : "";
    print(`Restored ${counted(restored.length, "file")} and deleted ${deleted.length}.${told}`);
    print(`To undo this: agent-watcher rewind ${undo}`);
  },
} satisfies Command;
