import type { Step } from "../journal/queries/timeline.ts";

/** A subagent's steps. It has no `head` where it began on an earlier page. */
export interface Branch {
  head?: Step;
  items: (Step | Branch)[];
}

/** Turns a page of steps, each with its depth, into a tree. */
export function nestSteps(steps: readonly Step[]): (Step | Branch)[] {
  const path: Branch[] = [{ items: [] }];
  const descend = (head?: Step): void => {
    const branch = { head, items: [] };
    path.at(-1)!.items.push(branch);
    path.push(branch);
  };
  for (const step of steps) {
    path.splice(step.depth + 1);
    while (path.length <= step.depth) descend();
    if (step.kind === "subagent") descend(step);
    else path.at(-1)!.items.push(step);
  }
  return path[0].items;
}
