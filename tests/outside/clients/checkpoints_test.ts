import { assertEquals, assertStringIncludes } from "@std/assert";
import { numbered } from "../../activity/checkpoints/workshop.ts";
import { CLIENTS } from "./clients.ts";
import type { Seat } from "./seat.ts";
import { Stage } from "./stage.ts";

const CONFIG = `sources: { drop_folder: { path: "~/incoming" } }, checkpoints: {},`;

/** A stage whose repository has committed `list.txt` and `old.txt`. */
async function openStage(agents: string | string[]) {
  const stage = await Stage.open(agents, [], CONFIG);
  const { home, project } = stage;
  home.write(`${project}/list.txt`, numbered(9));
  home.write(`${project}/old.txt`, "old\n");
  await stage.git("add", "-A");
  await stage.git("commit", "-m", "Start");
  return Object.assign(stage, {
    list: `${project}/list.txt`,
    ask: (...args: string[]) => home.json(args, { cwd: project }),
    takeTurn(seat: Seat, prompt: string, ...calls) {
      stage.model.will(...calls, { text: "Done." });
      return seat.oneShot(prompt, ...seat.client.allowAll);
    },
  });
}

const authorsOf = ({ sessions }) => sessions.map((it) => [it.agent, it.lines, it.prompts]);

Deno.test("checkpoints: Claude Code and Codex take turns, and rewinding one leaves the other's work", async () => {
  await using stage = await openStage(["claude", "codex"]);
  const { home, project, list, ask, takeTurn } = stage;
  const [claude, codex] = [stage.seat("claude"), stage.seat("codex")];
  await takeTurn(
    claude,
    "change the top",
    claude.client.read(list),
    claude.client.edit(list, "line 1", "by Claude"),
    claude.client.write(`${project}/claude.txt`, "a file by Claude\n"),
  );
  await takeTurn(
    codex,
    "change the middle",
    codex.client.edit(list, "line 5", "by Codex"),
    codex.client.shell("echo a file by Codex > codex.txt"),
  );
  home.write(list, home.read(list).replace("line 9", "by a person"));
  stage.model.will(claude.client.shell("rm old.txt"), { text: "Done." });
  await claude.oneShot("tidy up", "--continue", ...claude.client.allowAll);
  await stage.git("add", "-A");
  await stage.git("commit", "-m", "All of it");

  const explained = await ask("explain", "HEAD");
  assertEquals([authorsOf(explained), explained.unknown_lines], [[
    ["claude", 2, ["change the top", "tidy up"]],
    ["codex", 2, ["change the middle"]],
  ], 1]);
  const [first, second] = await ask("checkpoints");
  const { undo, ...done } = await ask("rewind", first.id, "--yes");
  assertEquals([done.restored, done.deleted, done.conflicts], [["list.txt", "old.txt"], [
    "claude.txt",
  ], []]);
  const personal = numbered(9).replace("line 9", "by a person");
  assertEquals(home.read(list), personal.replace("line 5", "by Codex"));
  assertEquals(home.read(`${project}/codex.txt`), "a file by Codex\n");

  await ask("rewind", undo, "--yes");
  assertEquals(await stage.git("status", "--short"), "");
  assertEquals((await ask("rewind", second.id, "--yes")).deleted, ["codex.txt"]);
  assertEquals(home.read(list), personal.replace("line 1", "by Claude"));
  assertEquals(stage.hookFaults(), "");
});

for (const agent of Object.keys(CLIENTS)) {
  Deno.test(`checkpoints, ${agent}: its edits, new files and commands are explained and taken back`, async () => {
    await using stage = await openStage(agent);
    const { home, client, project, list, ask } = stage;
    await stage.takeTurn(
      stage,
      "work",
      client.read(list),
      client.edit(list, "line 2", "edited"),
      () => {
        home.write(`${project}/mine.txt`, "saved by a person during the turn\n");
        return client.write(`${project}/new.txt`, "written\n");
      },
      client.shell("rm old.txt"),
    );
    const [{ id, files }, ...others] = await ask("checkpoints");
    assertEquals([files, others], [["list.txt", "new.txt", "old.txt"], []]);
    assertEquals(authorsOf(await ask("explain", "list.txt:2")), [[agent, 1, ["work"]]]);
    await ask("rewind", id, "--yes");
    assertEquals([await stage.git("status", "--short"), stage.hookFaults()], ["?? mine.txt", ""]);
  });
}

Deno.test("checkpoints: a live Claude Code session asks why a line is there, and hears of a rewind", async () => {
  await using stage = await openStage("claude");
  const { model, client, project, ask } = stage;
  model.will(
    client.write(`${project}/new.txt`, "written\n"),
    { tool: "mcp__agent-watcher__explain", input: { target: "new.txt:1" } },
    { text: "All is written." },
  );
  await stage.openTerminal(...client.allowAll);
  await stage.shows("for shortcuts");
  await stage.submit("write it down");
  await stage.shows("All is written.");
  assertEquals(model.timesSeen("unknown_lines"), 1);
  await stage.isListedAs("idle");

  const [{ id }] = await ask("checkpoints");
  const { stdout } = await stage.home.run(["rewind", id, "--yes"]);
  assertStringIncludes(stdout, "The session was told.");
  model.will({ text: "Noted." });
  await stage.submit("go on");
  await stage.until("the news", () => model.timesSeen("This was on purpose") > 0);
});
