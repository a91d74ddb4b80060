import type { Filter } from "../../activity/reports/filter.ts";
import { parseFilter } from "../../activity/reports/parse_filter.ts";
import { KNOWN_AGENTS } from "../../agents/names.ts";
import { type Args, JSON_OPTION, type Option } from "../command.ts";

/** What every journal command takes. */
export const JOURNAL_OPTIONS: Record<string, Option> = {
  agent: {
    value: "NAME",
    choices: KNOWN_AGENTS,
    isOpen: true,
    help: "Only this agent: your own, or a client",
  },
  project: { value: "NAME", help: "Only this project: its name, or a folder such as ." },
  since: { value: "TIME", help: "From then on: 2026-05-06, yesterday, monday, week, 12h, 7d" },
  until: { value: "TIME", help: "Up to then; a day counts in full" },
  ...JSON_OPTION,
};

export function filterOf(args: Args): Filter {
  const [agent, project, since, until] = ["agent", "project", "since", "until"]
    .map((name) => args.text(name));
  return parseFilter({ agent, project, since, until });
}
