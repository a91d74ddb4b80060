import { assert } from "@std/assert";
import { loadDialect } from "../../../src/agents/dialect.ts";
import { guardedCall } from "../../../src/control/guards/call.ts";
import { matchGuards } from "../../../src/control/guards/judge.ts";
import { mayMatch } from "../../../src/control/guards/guard.ts";

const TOOLS = ["shell", "read", "edit", "write", "search", "web", "agent", "plan", "other"];
const INPUTS = [
  { command: "cat <a >b", file_path: "a", path: "a" },
  { command: "*** Begin Patch\n*** Add File: a\n*** End Patch" },
];

Deno.test("a guard that is said to pass a tool over matches no call of it", async () => {
  const dialects = await Promise.all([loadDialect("claude"), loadDialect("codex")]);
  const guards = [undefined, ...TOOLS.map((tool) => [tool])].flatMap((tools) =>
    [{}, { commands: ["*"] }, { paths: ["**"] }].map((it) => ({ action: "deny", tools, ...it }))
  );
  let matched = 0;
  for (const name of dialects.flatMap(({ shortcutTools }) => shortcutTools)) {
    for (const input of INPUTS) {
      const { matches } = await matchGuards(guards, guardedCall("claude", { name, input }, "/no"));
      for (const { guard } of matches) assert(mayMatch(guard, name), name + JSON.stringify(guard));
      matched += matches.length;
    }
  }
  assert(matched > 100);
});
