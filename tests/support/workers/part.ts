import { servePart } from "../../../src/support/part_thread.ts";

servePart((part, items, visit) =>
  part.repeat(() => part.each(items, (it) => it, (it) => visit(it)), { everyMs: 5 })
);
