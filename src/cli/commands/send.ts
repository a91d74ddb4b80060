import type { Settings } from "../../config/settings.ts";
import { unreadInboxWarning, withFullSessionId } from "../../control/delivery/check_address.ts";
import { callingSession } from "../../control/sessions/live_sessions.ts";
import { type About, ABOUT_KEYS, aboutValueProblem } from "../../pings/inbox/about.ts";
import { toExpires } from "../../pings/inbox/inbox_writer.ts";
import { PING_TYPES, type PingType, sessionSource } from "../../pings/inbox/ping.ts";
import { MAX_CHOICES } from "../../pings/questions/choices.ts";
import { type Question, sendQuestion } from "../../pings/questions/send_question.ts";
import { UsageError } from "../../support/errors.ts";
import { expandPath } from "../../support/folders.ts";
import { load } from "../../support/own_files.ts";
import { print, printJson, printNote } from "../../support/stdio.ts";
import { type Args, type Command, JSON_OPTION } from "../command.ts";
import { identityOf, settingsOf } from "../context.ts";
import { textArgument } from "../text_argument.ts";

function aboutOf(args: Args): About {
  const about: About = {};
  for (const key of ABOUT_KEYS) {
    const text = args.text(key);
    about[key] = key === "path" && text ? expandPath(text, Deno.cwd()) : text;
    const problem = aboutValueProblem(key, about[key]);
    if (problem) throw new UsageError(`--${key} ${problem}`);
  }
  return about;
}

function questionOf(args: Args, from: string): Question {
  const [to, ...words] = args.positionals;
  const payload = textArgument(words);
  if (payload.trim() === "") throw new UsageError("cannot send: the text is empty");
  const sentinel = args.text("sentinel");
  const asks = args.flag("wait") || args.flag("choice");
  return {
    from,
    to,
    type: args.text("type") as PingType ?? (asks ? "NEEDS-RESPONSE" : "INFO"),
    priority: args.flag("urgent") ? "urgent" : "normal",
    payload,
    // Whoever reads it works in another folder.
    sentinel: sentinel && expandPath(sentinel, Deno.cwd()),
    about: aboutOf(args),
    subject: args.text("subject"),
    expires: toExpires(args.text("expires")),
    choices: args.flag("choice") ? args.list("choice") : undefined,
  };
}

/** Set where a session runs this command, so that the answer goes back to that session. */
function sourceOfAsker(settings: Settings, from: string): string | undefined {
  const session = callingSession(settings, from)?.session;
  return session && sessionSource(session);
}

export default {
  arguments: "RECIPIENT TEXT...",
  options: {
    type: {
      value: "TYPE",
      choices: PING_TYPES,
      help: "What it asks of its reader (default: INFO)",
    },
    urgent: { help: "Show it first, and between tool calls" },
    sentinel: { value: "FILE", help: "A file with more" },
    subject: { value: "TEXT", help: "It replaces the open pings with this subject" },
    expires: { value: "TIME", help: "It closes by itself after 2h, say, or at a time with a zone" },
    wait: { value: "SECONDS", help: "Ask, and print the answer. Exit 1 if none came" },
    choice: {
      value: "TEXT",
      repeatable: true,
      help: `An answer that gets a button on a phone, up to ${MAX_CHOICES} (default: yes and no)`,
    },
    session: { value: "ID", help: "It is for this session; the start of its id will do" },
    commit: { value: "ID", help: "It is for the session that made this commit" },
    repo: {
      value: "REPO",
      help: "It is for a session in this repository: owner/name, or a remote",
    },
    branch: { value: "NAME", help: "It is for a session on this branch of --repo" },
    path: { value: "PATH", help: "It is for a session that works at or above this path" },
    as: { value: "NAME", help: "Who it is from (default: $AGENT_WATCHER_AS, then `agent`)" },
    ...JSON_OPTION,
  },
  examples: [
    ["send bob 'main is green again'", "Tell bob something; prints the ping's id"],
    ["send bob 'can you review #42?' --type NEEDS-RESPONSE", "Stays open until bob answers"],
    ["send bob - --urgent < error.log", "Take the text from stdin"],
    ["send bob 'the tests fail' --commit $(git rev-parse HEAD)", "Tell the session that made it"],
    ["send bob 'staging is down' --subject staging --expires 2h", "Only the latest stays open"],
    ["send human 'deploy now?' --wait 600", "Wait ten minutes at most, and print the answer"],
  ],
  async run(args): Promise<void> {
    const settings = await settingsOf(args);
    const typed = questionOf(args, identityOf(args, settings));
    const question = await withFullSessionId(settings, typed, printNote);
    const warning = await unreadInboxWarning(settings, question.to);
    question.source = sourceOfAsker(settings, question.from);
    if (args.flag("wait")) {
      // Only waiting needs SQLite.
      const { sendAndWait } = await load<typeof import("../send_and_wait.ts")>(
        "../send_and_wait.ts",
        import.meta.url,
      );
      return await sendAndWait(settings, question, args, warning);
    }
    const ping = await sendQuestion(settings.inboxDir, question);
    if (warning) printNote(warning);
    if (args.flag("json")) printJson(ping);
    else print(ping.id);
  },
} satisfies Command;
