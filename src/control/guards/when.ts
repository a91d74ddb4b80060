import { projectOf } from "../../activity/journal/store/project.ts";
import { withDeadline } from "../../support/delay.ts";
import { expandPath } from "../../support/folders.ts";
import { load } from "../../support/own_files.ts";
import type { GuardedCall } from "./call.ts";
import type { Guard } from "./guard.ts";
import type { GuardedSession, GuardEvent } from "./public_types.ts";

const TIMEOUT_MS = 5000;

/** An endless loop would outlast the client's patience, and the client then runs the tool. */
async function callInTime(call: () => unknown): Promise<unknown> {
  const tooSlow = new Error(`it gave no answer in ${TIMEOUT_MS / 1000} s`);
  try {
    const result = process.getBuiltinModule("node:vm")
      .runInNewContext("call()", { call }, { timeout: TIMEOUT_MS, displayErrors: false });
    return await withDeadline(Promise.resolve(result), TIMEOUT_MS, tooSlow);
  } catch (error) {
    throw (error as { code?: string })?.code === "ERR_SCRIPT_EXECUTION_TIMEOUT" ? tooSlow : error;
  }
}

async function evaluate(when: NonNullable<Guard["when"]>, event: GuardEvent): Promise<boolean> {
  if (typeof when === "function") return Boolean(await callInTime(() => when(event)));
  const { compileTemplate } = await load<typeof import("../../pings/template/mod.ts")>(
    "../../pings/template/mod.ts",
    import.meta.url,
  );
  return compileTemplate(when).render(event.body).trim() === "true";
}

/**
 * Gives the test of a guard's `when` on one call. Reading the session takes the journal, so a
 * condition that reaches for it is stopped there, and run again once it has been read.
 */
export function conditionTest(
  { agent, tool, toolName, input, cwd, command = "", files }: GuardedCall,
  readSession: () => Promise<GuardedSession>,
): (when: NonNullable<Guard["when"]>) => Promise<boolean> {
  let session: GuardedSession | undefined;
  let isSessionWanted = false;
  const body = {
    agent,
    project: projectOf(cwd),
    cwd,
    tool,
    tool_name: toolName,
    input,
    command,
    paths: files.map(({ path }) => expandPath(path, cwd)),
    get session(): GuardedSession {
      if (session) return session;
      isSessionWanted = true;
      throw new Error("the session is yet to be read");
    },
  };
  return async (when) => {
    const first = evaluate(when, { body });
    await first.catch(() => {});
    if (session || !isSessionWanted) return first;
    session = await readSession();
    return evaluate(when, { body });
  };
}
