import { BIN, Home } from "../../tests/support/home.ts";
import { addPings } from "./first_look.ts";
import { alternate, millisecondsOf, report, ROUNDS } from "./measure.ts";

const SETTLED = 1_000_000;
const RUNS = ROUNDS * 20;
const HOOK = [BIN, "hook", "claude"];
const INBOX = [BIN, "inbox"];

export function timeOf(
  home: Home,
  command: string[],
  event = "PostToolUse",
): () => Promise<number> {
  const stdin = JSON.stringify({
    hook_event_name: event,
    session_id: "bench",
    cwd: home.dir,
    tool_name: "Bash",
    tool_input: { command: "git status" },
  });
  return () =>
    millisecondsOf(async () => {
      const program = home.spawn(command, { stdin });
      if (await program.exited !== 0) throw new Error(program.stderr);
    });
}

export function homeWithEmptyInbox(): Home {
  const home = new Home();
  home.configure();
  home.write("pings/foreman.inbox", "");
  return home;
}

export async function benchCommands(): Promise<void> {
  await using empty = homeWithEmptyInbox();
  await using full = homeWithEmptyInbox();
  addPings(full, SETTLED);
  const indexing = await timeOf(full, INBOX)();
  const times = await alternate({
    deno: timeOf(empty, [Deno.execPath(), "run", empty.write("empty.ts", "")]),
    hook: timeOf(empty, HOOK),
    stop: timeOf(empty, HOOK, "Stop"),
    inbox: timeOf(empty, INBOX),
    fullHook: timeOf(full, HOOK),
    fullInbox: timeOf(full, INBOX),
  }, RUNS);

  const idle = {
    unit: "ms",
    peer: "an empty deno run",
    theirs: times.deno,
    target: { atMost: 1.6 },
  };
  report({ ...idle, work: "hook after a tool call, nothing to deliver", ours: times.hook });
  report({ ...idle, work: "hook at turn end, nothing to deliver", ours: times.stop });
  const settled = { unit: "ms", peer: "the same with none", target: { atMost: 1.2 } };
  const million = "with 1,000,000 settled pings";
  report({ ...settled, work: `hook ${million}`, ours: times.fullHook, theirs: times.hook });
  report({ ...settled, work: `inbox ${million}`, ours: times.fullInbox, theirs: times.inbox });
  console.log(`Indexing them, once: ${Math.round(indexing / 1000)} s`);
}
