// Written by `agent-watcher connect opencode`, which also overwrites any change to it.
// It turns OpenCode's events into calls of the hook command, and throws only to block a tool for a guard.
import { spawn } from "node:child_process";
import { watch } from "node:fs";
import { basename, dirname } from "node:path";

const HOOK = ["agent-watcher", "hook", "opencode"];
const TIMEOUT_MS = 20_000;
const GUARD_TIMEOUT_SECONDS = 20;

function runHook(payload) {
  return new Promise((resolve) => {
    const timeout = payload.timeout_seconds * 1000 || TIMEOUT_MS;
    const options = { cwd: "/", stdio: ["pipe", "pipe", "ignore"], timeout };
    const child = spawn(HOOK[0], HOOK.slice(1), options);
    let output = "";
    child.stdout.setEncoding("utf8").on("data", (text) => output += text);
    child.on("error", () => resolve("")).on("close", () => resolve(output));
    child.stdin.on("error", () => {}).end(JSON.stringify(payload));
  }).then(JSON.parse).catch(() => ({}));
}

export const AgentWatcher = ({ client, directory }) => {
  /** The parent of each subagent's session. */
  const parents = new Map();
  const started = new Set();
  /** The agent and model of each session that can be woken, the last prompted last. */
  const prompted = new Map();
  const watchers = new Map();
  const looksDue = new Set();
  let calls = Promise.resolve();

  function payloadOf(event, session, fields) {
    return {
      hook_event_name: event,
      session_id: session,
      parent_session_id: parents.get(session),
      cwd: directory,
      ...fields,
    };
  }

  /** One call at a time, so that events are recorded in their order. */
  function tell(event, session, fields) {
    const payload = payloadOf(event, session, fields);
    return calls = calls.then(async () => {
      if (event === "FileChanged") looksDue.delete(session);
      const { text, inboxPath, bellPath } = await runHook(payload);
      // A ping that is for an earlier session touches its wake file.
      if (inboxPath) watchFile(inboxPath, () => [...prompted.keys()].at(-1));
      if (bellPath && prompted.has(session)) watchFile(bellPath, () => session);
      return text;
    }).catch(() => {});
  }

  async function wakeIfDue(event, id) {
    const text = await tell(event, id);
    if (!text) return;
    const body = { ...prompted.get(id), parts: [{ type: "text", text }] };
    await client.session.promptAsync({ path: { id }, body }).catch(() => {});
  }

  function look(session) {
    if (!prompted.has(session) || looksDue.has(session)) return;
    looksDue.add(session);
    wakeIfDue("FileChanged", session);
  }

  /** One watcher for each folder, however many sessions there are. */
  function watchFile(path, sessionOf) {
    const folder = dirname(path);
    try {
      if (!watchers.has(folder)) {
        const files = new Map();
        watch(folder, { persistent: false }, (_, name) => look(files.get(name)?.()))
          .on("error", () => watchers.delete(folder));
        watchers.set(folder, files);
      }
      watchers.get(folder).set(basename(path), sessionOf);
    } catch { /* the next call tries again */ }
  }

  return {
    async "chat.message"({ sessionID, agent, model }, { message, parts }) {
      prompted.delete(sessionID);
      if (!parents.has(sessionID)) prompted.set(sessionID, { agent, model });
      const prompt = parts.filter((part) => !part.synthetic).map((part) => part.text ?? "").join(
        "\n",
      );
      const texts = [];
      if (!started.has(sessionID)) {
        started.add(sessionID);
        texts.push(await tell("SessionStart", sessionID, { model: model?.modelID }));
      }
      texts.push(await tell("UserPromptSubmit", sessionID, { prompt }));
      const text = texts.filter(Boolean).join("\n\n");
      if (!text) return;
      const id = `prt_${message.id.slice(4)}_pings`;
      parts.push({ id, sessionID, messageID: message.id, type: "text", synthetic: true, text });
    },

    async "tool.execute.before"({ tool, sessionID, callID }, { args }) {
      // Out of turn, since a guard may wait for a person, and other sessions must not.
      await calls;
      const { denial } = await runHook(payloadOf("PreToolUse", sessionID, {
        tool_name: tool,
        tool_use_id: callID,
        tool_input: args,
        timeout_seconds: GUARD_TIMEOUT_SECONDS,
      }));
      if (denial) throw new Error(denial);
    },

    async "tool.execute.after"({ tool, sessionID, callID, args }, result) {
      const call = { tool_name: tool, tool_use_id: callID, tool_input: args };
      const text = await tell("PostToolUse", sessionID, { ...call, tool_response: result?.output });
      if (!text || !result) return;
      // An MCP tool's result is still a list of parts here.
      if (Array.isArray(result.content)) result.content.push({ type: "text", text });
      else result.output = `${result.output ?? ""}\n\n${text}`;
    },

    async event({ event: { type, properties = {} } }) {
      const { info, sessionID = info?.id } = properties;
      if (type === "session.created" && info.parentID) parents.set(info.id, info.parentID);
      if (type === "session.idle") await wakeIfDue("Stop", sessionID);
      if (type === "session.error" && sessionID) {
        const { message, statusCode } = properties.error?.data ?? {};
        const error_details = statusCode && `status ${statusCode}`;
        await tell("StopFailure", sessionID, { error: message, error_details });
      }
      if (type === "permission.asked" || type === "permission.updated") {
        await tell("PermissionRequest", sessionID, {
          tool_name: properties.permission ?? properties.type,
          tool_use_id: properties.tool?.callID ?? properties.callID,
        });
      }
      if (type === "session.deleted") {
        prompted.delete(sessionID);
        await tell("SessionEnd", sessionID);
      }
    },
  };
};
