import { findAgentProcess } from "../../support/process.ts";
import { sessionOfServer } from "./readers.ts";
import { type ServerPlace, Sessions, type SessionState } from "./sessions.ts";

/** Where clients name their session, for the commands and servers that it starts. */
const SESSION_VARIABLES = [
  "CLAUDE_CODE_SESSION_ID",
  "CODEX_THREAD_ID",
  "QWEN_CODE_SESSION_ID",
  "COPILOT_AGENT_SESSION_ID",
  "GEMINI_SESSION_ID",
];

function workingFolder(): string | undefined {
  try {
    return Deno.cwd();
  } catch {
    return undefined;
  }
}

/** What this process can tell of the session that started it. */
export function ownPlace(): ServerPlace {
  return {
    session: SESSION_VARIABLES.map((name) => Deno.env.get(name)).find(Boolean),
    client: findAgentProcess(),
    cwd: workingFolder(),
  };
}

/** The session of `inbox` that started this process, if its hooks have told of it. */
export function callingSession(
  { stateDir }: { stateDir: string },
  inbox: string,
  place?: ServerPlace,
): SessionState | undefined {
  const states = new Sessions(stateDir).list().filter(({ identity }) => identity === inbox);
  return states.length > 0 ? sessionOfServer(states, place ?? ownPlace()) : undefined;
}
