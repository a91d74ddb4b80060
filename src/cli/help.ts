import { paint } from "../support/terminal.ts";
import { type Command, type Option, optionsOf } from "./command.ts";
import { COMMAND_GROUPS, COMMAND_SUMMARIES } from "./command_list.ts";

const FIRST_STEPS: Command["examples"] = [
  ["", "Start the collector; with no config it takes POSTs on /ping"],
  ["connect", "Wake the coding agents installed here when a ping lands"],
  ["send bob 'the build is red' --type NEEDS-RESPONSE", "Ping the agent named bob"],
  ["status --watch", "See who needs you"],
];

const COLUMNS = 80;

function wrap(text: string, indent: number): string {
  const lines = text.match(new RegExp(`\\S(.{0,${COLUMNS - indent - 1}}(?= |$)|\\S*)`, "g")) ?? [];
  return lines.join(`\n${" ".repeat(indent)}`);
}

function section(title: string, rows: (readonly [string, string])[]): string {
  const width = Math.max(...rows.map(([left]) => left.length));
  const lines = rows.map(([left, right]) => `  ${left.padEnd(width)}  ${wrap(right, width + 4)}`);
  return [paint("bold", title), ...lines].join("\n");
}

function examplesSection(examples: Command["examples"]): string {
  const entries = examples.map(([words, meaning]) =>
    `  ${paint("dim", `# ${meaning}`)}\n  ${`agent-watcher ${words}`.trim()}`
  );
  return `${paint("bold", "Examples")}\n${entries.join("\n\n")}`;
}

export function programHelp(): string {
  return [
    "agent-watcher carries events to your coding agents, and reports on what they do.",
    "Usage: agent-watcher [COMMAND] [--config FILE] [--help] [--version]",
    examplesSection(FIRST_STEPS),
    ...Object.entries(COMMAND_GROUPS).map(([title, group]) =>
      section(title, Object.entries(group).map(([name, text]) => [name.padEnd(11), text]))
    ),
    "Each command has its own examples: agent-watcher send --help",
  ].join("\n\n");
}

function choicesText({ choices, isOpen }: Option): string {
  if (!choices) return "";
  if (choices.length === 1) return `: ${choices[0]}`;
  return `. ${isOpen ? "Such as" : "One of"} ${choices.join(", ")}`;
}

function optionRow([name, option]: [string, Option]): [string, string] {
  const { short, value, help } = option;
  const usage = `${short ? `-${short},` : "   "} --${name} ${value ?? ""}`.trimEnd();
  return [usage, help + choicesText(option)];
}

export function commandHelp(name: string, command: Command): string {
  return [
    `${COMMAND_SUMMARIES.get(name)}.`,
    ["Usage: agent-watcher", name, command.arguments, "[options]"].filter(Boolean).join(" "),
    examplesSection(command.examples),
    section("Options", Object.entries(optionsOf(command)).map(optionRow)),
  ].join("\n\n");
}
