import { AGENT_NAMES, type AgentName, isAgentName } from "../agents/names.ts";
import { UsageError } from "../support/errors.ts";
import { didYouMean } from "../support/suggest.ts";

export function agentNamed(word: string): AgentName {
  if (isAgentName(word)) return word;
  throw new UsageError(
    `there is no agent "${word}"`,
    didYouMean(word, AGENT_NAMES) ?? `The agents are: ${AGENT_NAMES.join(", ")}`,
  );
}
