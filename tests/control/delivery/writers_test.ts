import { assertEquals } from "@std/assert";
import { Desk } from "./desk.ts";

function deskWithCheckpoints() {
  const desk = new Desk("wait");
  desk.settings.checkpoints = { keepDays: 30, maxFileBytes: 100_000, exclude: [] };
  desk.repository("api");
  return desk;
}

const aboutCommit = (commit: string) => ({ repo: "github.com/acme/api", commit });

Deno.test("a failure on a commit that a person made, or squashed, goes to the session that wrote it", async () => {
  await using desk = deskWithCheckpoints();
  desk.sh("api", "git worktree add -q -b fix ../fix");
  const [writer, helper] = [await desk.idle("writer", "fix"), await desk.idle("helper", "fix")];
  await writer.runs("seq 3 > most");
  desk.sh("fix", "git add -A; git commit -qm one");
  await helper.runs("echo a little > some");
  desk.sh("fix", "git add -A; git commit -qm two");
  desk.sh("api", "git merge -q --squash fix; git commit -qm squashed");
  const all = [writer, helper, await desk.idle("bystander", "api")];

  assertEquals(await desk.woken(all, aboutCommit(desk.head("fix"))), ["helper"]);
  const squashed = aboutCommit(desk.head("api"));
  assertEquals(await desk.woken(all, squashed), ["writer"]);
  await writer.hook("SessionEnd");
  assertEquals(await desk.woken(all.slice(1), squashed), ["helper"]);
  const ended = await desk.endedSessions("foreman", squashed);
  assertEquals(ended.map(({ session }) => session), ["writer"]);
});

Deno.test("a commit that a forge squashed is known once it has been fetched", async () => {
  await using desk = deskWithCheckpoints();
  const writer = await desk.idle("writer", "api");
  await writer.runs("seq 3 > most");
  desk.sh(
    ".",
    "git clone -q api forge; cp api/most forge; cd forge; git add -A; git commit -qm pr",
  );
  const about = aboutCommit(desk.head("forge"));
  const all = [writer, await desk.idle("bystander", "api")];
  assertEquals(await desk.woken(all, about), ["bystander"]);
  desk.sh("api", "git fetch -q ../forge");
  assertEquals(await desk.woken(all, about), ["writer"]);
});
