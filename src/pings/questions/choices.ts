import type { Ping } from "../inbox/ping.ts";
import type { Answer } from "../inbox/receipt.ts";

/** ntfy shows no more buttons than this. */
export const MAX_CHOICES = 3;
const MAX_CHOICE_LENGTH = 40;

const DEFAULT_CHOICES = ["yes", "no"];

/** One answer that a person can give with a tap. */
export interface Button {
  label: string;
  state: Answer;
  /** The response's text. */
  answer?: string;
}

/** Why these cannot be a ping's `choices`, or undefined if they can. */
export function choicesProblem(choices: unknown): string | undefined {
  if (!Array.isArray(choices) || choices.length === 0 || choices.length > MAX_CHOICES) {
    return `a question has 1 to ${MAX_CHOICES} choices`;
  }
  const isSound = (choice: unknown): boolean =>
    typeof choice === "string" && choice.trim() !== "" && choice.length <= MAX_CHOICE_LENGTH &&
    !/[\p{Cc}\p{Cs}\p{Bidi_C}\u2028\u2029]/u.test(choice);
  if (!choices.every(isSound)) {
    return `a choice is one line of 1 to ${MAX_CHOICE_LENGTH} characters`;
  }
}

/** Whether a ping names its answers, as a guard's question does. Anyone may have written the line. */
export function hasChoices(ping: Ping): ping is Ping & { choices: string[] } {
  return ping.type === "NEEDS-RESPONSE" && !choicesProblem((ping as { choices?: unknown }).choices);
}

/** A ping's own `choices`, or else yes and no; "Got it" for an `ACK-REQUEST`; none for `INFO`. */
export function buttonsOf(ping: Ping): Button[] {
  if (ping.type === "INFO") return [];
  if (ping.type === "ACK-REQUEST") return [{ label: "Got it", state: "acked" }];
  return (hasChoices(ping) ? ping.choices : DEFAULT_CHOICES).map((answer) => ({
    label: answer.replace(/^./u, (first) => first.toUpperCase()),
    state: "responded",
    answer,
  }));
}
