import { assert, assertEquals, assertRejects, assertStringIncludes } from "@std/assert";
import * as fc from "fast-check";
import { attributionOf } from "../../../src/activity/checkpoints/explain/writings.ts";
import { parseNote } from "../../../src/activity/checkpoints/explain/other_tools.ts";
import { parseAttribution } from "../../../src/activity/checkpoints/explain/shares.ts";
import { workTreeAt } from "../../../src/support/git.ts";
import { numbered, Workshop } from "./workshop.ts";

const LOGIN = "function login(user) {\n  return check(user);\n}\n";

Deno.test("lines keep their session and prompt through partial commits, amend, rebase, squash and rename", async () => {
  await using shop = new Workshop({ a: numbered(20) });
  shop.sh("git checkout -qb fix");
  const [ann, bob] = [shop.session("ann"), shop.session("bob", "codex")];
  await ann.turn("add login", () => ann.edit("a", "line 5\n", `line 5\n${LOGIN}`));
  shop.sh("git add a");
  await bob.turn("add a limit", () => bob.edit("a", "line 12", "const limit = 12;"));
  await ann.turn("write notes", () => ann.write("notes", "How to log in\n"));
  shop.replace("a", "line 18", "by a person");
  shop.sh("git commit -qm part");
  assertEquals(await shop.authors("HEAD"), { ann: 3 });
  shop.commit();
  shop.sh("git commit -q --amend -m reworded");
  assertEquals(await shop.authors("HEAD"), { ann: 1, bob: 1, unknown: 1 });

  shop.sh(
    "git checkout -q main; sed -i '1i upstream' a; git commit -qam up; git rebase -q main fix",
  );
  assertEquals(await shop.authors("HEAD~"), { ann: 3 });
  shop.sh("git checkout -q main; git merge -q --squash fix; git commit -qm squashed");
  const { sessions, unknown_lines } = await shop.explain("HEAD");
  assertEquals(sessions.map(({ id, agent, lines, prompts }) => [id, agent, lines, prompts]), [
    ["ann", "claude", 4, ["add login", "write notes"]],
    ["bob", "codex", 1, ["add a limit"]],
  ]);
  assertEquals(unknown_lines, 1);

  shop.sh("git mv a b; sed -i 's/^  return/\treturn/' b");
  assertEquals(await shop.authors("b:7-9"), { ann: 3 });
  shop.commit();
  assertEquals(await shop.authors("b"), { ann: 3, bob: 1, unknown: 20 });
  assertEquals((await shop.explain("b:8")).sessions[0].prompts, ["add login"]);
});

Deno.test("a person's look-alike lines, rewordings and older lines are unknown", async () => {
  await using shop = new Workshop({ a: "start\n", old: "const wasHereBefore = true;\n" });
  const ann = shop.session("ann");
  await ann.turn("work", async () => {
    await ann.edit("a", "start\n", `start\n${LOGIN}`);
    await ann.write("new", "const wasHereBefore = true;\n");
  });
  shop.sh("printf 'if (mine) {\n  go();\n}\n' >> a; sed -i s/check/verify/ a; cp new copy");
  assertEquals((await shop.explain("a")).sessions[0].files, [{ path: "a", lines: "2" }]);
  assertEquals([await shop.authors("old"), await shop.authors("copy")], [{ unknown: 1 }, {
    unknown: 1,
  }]);
});

Deno.test("what a session merges in, or brings back from a stash, is not its writing", async () => {
  await using shop = new Workshop({ a: "a\n", b: "b\n" });
  shop.sh(
    `git checkout -qb theirs; echo written upstream >> a; git commit -qam up; git checkout -q main
     echo written by a person >> b; git stash -q`,
  );
  const ann = shop.session("ann");
  await ann.turn("update", async () => {
    await ann.shell("sh -c 'git merge -q theirs'");
    await ann.shell("git stash pop -q");
  });
  assertEquals([await shop.authors("a"), await shop.authors("b")], [{ unknown: 2 }, {
    unknown: 2,
  }]);
});

Deno.test("a commit that only removes lines, or is undone in its own turn, has its session", async () => {
  await using shop = new Workshop({ a: numbered(3) });
  const ann = shop.session("ann");
  await ann.turn("try", async () => {
    await ann.write("trial", LOGIN);
    await ann.shell("git add trial; git commit -qm trial; git tag trial-run");
    await ann.shell("git reset -q --hard HEAD~");
  });
  assertEquals(await shop.authors("trial-run"), { ann: 3 });
  await ann.turn("shorten", () => ann.edit("a", "line 2\n", ""));
  const [{ lines, removed_lines, prompts }] = (await shop.explain(shop.commit())).sessions;
  assertEquals([lines, removed_lines, prompts], [0, 1, ["shorten"]]);
});

Deno.test("a file is the same with a BOM, CRLF or UTF-16", async () => {
  await using shop = new Workshop({ a: "a\n" });
  const ann = shop.session("ann");
  await ann.turn("work", () => ann.write("a", LOGIN));
  const windows = `\ufeff${LOGIN.replaceAll("\n", "\r\n")}`;
  for (const encoding of ["utf8", "utf16le"]) {
    shop.write("a", Buffer.from(windows, encoding));
    assertEquals(await shop.authors("a"), { ann: 3 }, encoding);
  }
});

Deno.test("a bad target is refused in plain words", async () => {
  await using shop = new Workshop({ "dir/a": "a\n" });
  for (
    const [target, reason] of [
      ["dir/a:2", "dir/a has no line 2"],
      ["dir/a:0", "has no line 0"],
      ["dir", "is a folder"],
      ["--output=x", "no file or commit"],
      ["deadbeef", "no file or commit"],
    ]
  ) await assertRejects(async () => await shop.explain(target), Error, reason);
  await assertRejects(() => shop.explain("HEAD", ".."), Error, "not in a git repository");
});

/** Puts these files under a ref, as a commit of their own. */
function storeUnder(shop: Workshop, ref: string, files: Record<string, string | object>) {
  const folder = shop.folder(`../${crypto.randomUUID()}`);
  for (const [path, it] of Object.entries(files)) {
    folder.write(path, typeof it === "string" ? it : JSON.stringify(it, null, 2));
  }
  folder.sh(
    `git add -A; git update-ref ${ref} $(git commit-tree -m checkpoint $(git write-tree))`,
    { GIT_DIR: `${shop.root}/.git`, GIT_WORK_TREE: ".", GIT_INDEX_FILE: `${folder.root}.index` },
  );
}

function entireCheckpoint(home: string, session_id: string, agent: string, more = {}) {
  return {
    [`${home}metadata.json`]: { sessions: [{}], ...more },
    [`${home}0/metadata.json`]: { session_id, agent, files_touched: ["a"] },
    [`${home}0/prompt.txt`]: `first of ${session_id}\n\n---\n\nuse redis://u:hunter2@db`,
  };
}

Deno.test("Entire's checkpoints are read from its branch and its refs, by trailer or by link", async () => {
  await using shop = new Workshop({ a: "a\n", b: "b\n" });
  const [hex, ulid, absent] = ["a1b2c3d4e5f6", "01JABCDEFGHJKMNPQRSTVWXYZ0", "ffffffffffff"];
  storeUnder(
    shop,
    "refs/remotes/origin/entire/checkpoints/v1",
    entireCheckpoint("a1/b2c3d4e5f6/", "one", "Claude Code"),
  );
  storeUnder(shop, `refs/entire/checkpoints/Z0/${ulid}`, entireCheckpoint("", "two", "Gemini CLI"));
  shop.sh("echo more | tee -a a >> b");
  shop.commit(
    `Squashed\n\n${[hex, ulid, absent].map((id) => `    Entire-Checkpoint: ${id}\n`).join("")}`,
  );
  const { sessions, unknown_lines, notes } = await shop.explain("HEAD");
  assertEquals(sessions.map(({ id, agent, lines, prompts }) => [id, agent, lines, prompts[0]]), [
    ["one", "claude", 0, "first of one"],
    ["two", "gemini", 0, "first of two"],
  ]);
  assert(unknown_lines === 2 && !sessions[0].prompts[1].includes("hunter2"));
  assertStringIncludes(notes[0], `lacks Entire's checkpoint ${absent}`);
  assertEquals([await shop.authors("a:2"), await shop.authors("b:2")], [{
    one: 0,
    two: 0,
    unknown: 1,
  }, { unknown: 1 }]);

  const linked_commits = [{ sha: shop.sh("git rev-parse HEAD~") }];
  storeUnder(
    shop,
    "refs/entire/checkpoints/ab/0123456789ab",
    entireCheckpoint("", "three", "Codex", { linked_commits }),
  );
  assertEquals(await shop.authors("HEAD~"), { three: 0, unknown: 2 });
});

Deno.test("git-ai's notes give lines, which are followed through later commits", async () => {
  await using shop = new Workshop({ "my file": numbered(6) });
  const metadata = {
    schema_version: "authorship/3.0.0",
    sessions: { s_0123456789abcd: { agent_id: { tool: "cursor", id: "new-form" } } },
    humans: { h_0123456789abcd: { author: "Tester" } },
    prompts: {
      abcdef0123456789: {
        agent_id: { tool: "claude", id: "old-form" },
        messages: [{ type: "user", text: "count" }, { type: "assistant", text: "Yes." }],
      },
    },
  };
  const note = '"my file"\n  s_0123456789abcd::t_0123456789abcd 1-2,6\n  abcdef0123456789 3\n' +
    `  h_0123456789abcd 4\n---\n${JSON.stringify(metadata)}`;
  shop.sh('git notes --ref=ai add -m "$NOTE"', { NOTE: note });
  assertEquals(await shop.authors("HEAD"), { "new-form": 3, "old-form": 1, "unknown": 2 });
  shop.sh("git mv 'my file' moved; sed -i '1i above' moved; git commit -qam move");
  const [{ id, prompts, source }] = (await shop.explain("moved:4")).sessions;
  assertEquals([id, prompts, source], ["old-form", ["count"], "git-ai"]);
});

Deno.test("any text reads as a note or a share, and names only plain sessions", () => {
  const name = fc.oneof(
    fc.constantFrom("claude", "../x", "-rf", "s1"),
    fc.jsonValue({ maxDepth: 1 }),
  );
  const isPlain = (text: string) => /^\w[^/\s]*$/.test(text);
  fc.assert(
    fc.property(name, name, fc.jsonValue(), fc.string(), (tool, id, junk, text) => {
      const metadata = {
        prompts: { key: { agent_id: { tool, id }, messages: junk } },
        sessions: junk,
      };
      const author = parseNote(`${text}\na\n  key 1-99999999999\n---\n${JSON.stringify(metadata)}`)(
        "a",
        1,
      );
      assert(!author || isPlain(author.agent) && isPlain(author.id));
      const share = {
        version: 1,
        agent: tool,
        session: id,
        turns: [{ at: junk, files: junk }, junk],
      };
      const read = parseAttribution(new TextEncoder().encode(JSON.stringify(share)));
      assert(typeof read === "string" || isPlain(read.agent) && isPlain(read.session));
    }),
    { seed: 14, numRuns: 500 },
  );
});

Deno.test("a share has no hashes of a sensitive file, from which a short secret could be guessed", async () => {
  await using shop = new Workshop({ a: "a\n" });
  const ann = shop.session("ann");
  await ann.turn("work", () => ann.shell("echo PIN=1234 > .env; echo A > a"));
  const { turns } = await attributionOf(shop.settings, workTreeAt(shop.root), {
    agent: "claude",
    id: "ann",
  });
  assertEquals(turns[0].files.map(({ path }) => path), ["a"]);
});
