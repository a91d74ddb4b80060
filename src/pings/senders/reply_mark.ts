// How an agent's answer is marked on a forge. It is posted with the user's own login, so only the
// mark tells it from the user's comments.

/** At the very end, so that a person who quotes an answer is not taken for an agent. */
const MARK = /(?:^|\n)<!-- agent-watcher reply (\w+) -->\s*$/;

/** GitLab, and many bots, take a line such as `/merge` for a command. */
const COMMAND = /^([ \t]*)(\/[a-z][\w-]*)(?=\s|$)/gim;

/** `key` is letters and digits, and tells whether this very answer has been posted. */
export function markedReply(answer: string, key: string, inAnswerTo?: string): string {
  const heading = `🤖 *An agent's answer${inAnswerTo ? ` to [this](${inAnswerTo})` : ""}:*`;
  return `${heading}\n\n${
    answer.replace(COMMAND, "$1\\$2")
  }\n\n<!-- agent-watcher reply ${key} -->`;
}

export function replyKeyOf(body: string): string | undefined {
  return MARK.exec(body.slice(-200))?.[1];
}

export function isAgentReply(body: string): boolean {
  return replyKeyOf(body) !== undefined;
}
