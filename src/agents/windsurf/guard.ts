import type { GuardDialect } from "../guard_dialect.ts";

export default {
  deny: (reason) => ({ stderr: reason, exitCode: 2 }),
  editsByWriting: true,
  // Every hook starts in the workspace.
  projectsIn: () => [Deno.cwd()],
  hasFixedTimeout: true,
} satisfies GuardDialect;
