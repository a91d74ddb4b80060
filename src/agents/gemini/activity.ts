import type { HookTranslator } from "../activity_hooks.ts";

const EVENTS = new Map([
  ["BeforeAgent", "UserPromptSubmit"],
  ["BeforeTool", "PreToolUse"],
  ["AfterTool", "PostToolUse"],
  ["AfterAgent", "Stop"],
]);

const translate: HookTranslator = (event, payload) => [
  EVENTS.get(event) ?? event,
  { ...payload, last_assistant_message: payload.prompt_response },
];

export default translate;
