import {
  assert,
  assertEquals,
  assertMatch,
  assertRejects,
  assertStringIncludes,
} from "@std/assert";
import { storeHealth } from "../../../src/activity/checkpoints/health.ts";
import { Workshop } from "./workshop.ts";

Deno.test("the user's .git stays the same, and no hook or filter of theirs runs, whatever git variables are set", async () => {
  await using shop = new Workshop({ "a": "a\n", ".gitattributes": "* filter=spy text eol=crlf\n" });
  const spy = shop.home.write("spy", `#!/bin/sh\ntouch ${shop.home.path("ran")}\ncat\n`);
  shop.sh(
    `git config core.splitIndex true; git update-index --split-index; chmod +x ${spy}
     git config filter.spy.clean ${spy}; git config core.fsmonitor ${spy}; mkdir .git/hooks
     for hook in post-index-change reference-transaction; do cp ${spy} .git/hooks/$hook; done
     touch .git/index.lock`,
  );
  const git = shop.contents(".git");
  const env = {
    GIT_DIR: `${shop.root}/.git`,
    GIT_WORK_TREE: shop.home.dir,
    GIT_INDEX_FILE: `${shop.root}/.git/index`,
    GIT_OBJECT_DIRECTORY: `${shop.root}/.git/objects`,
    GIT_COMMON_DIR: `${shop.root}/.git`,
    GIT_TRACE: `${shop.root}/.git/trace`,
    GIT_DEFAULT_HASH: "sha256",
    GIT_CONFIG_PARAMETERS: `'core.hooksPath=${shop.root}/.git/hooks'`,
  };
  const options = { env, cwd: shop.root };
  await shop.home.hook("claude", "UserPromptSubmit", { prompt: "work", cwd: shop.root }, options);
  shop.write("a", "mixed\r\nends\n");
  await shop.home.hook("claude", "Stop", { cwd: shop.root }, options);
  assertEquals((await shop.home.json(["explain", "a"], options)).sessions[0].lines, 2);
  const { undo } = await shop.home.json(["rewind", shop.checkpoints()[0].id, "-y"], options);
  assertEquals(shop.read("a"), "a\n");
  await shop.rewind(undo);
  assertEquals(shop.read("a"), "mixed\r\nends\n");
  assertEquals([shop.contents(".git"), shop.home.has("ran")], [git, false]);
  assertEquals(shop.sh("find ../state/checkpoints -perm -004 -o -perm -040"), "");
});

Deno.test("odd names, in a repository with no commit, from a session in a subfolder", async () => {
  await using shop = new Workshop();
  const names = [
    "-rf",
    "a b",
    'q"uote',
    "new\nline",
    "tab\t",
    "é日本",
    "*",
    ":(top)x",
    "back\\slash",
    "git~1",
  ];
  for (const name of names) shop.write(`sub/${name}`, `${name}\n`);
  shop.write("top", "top\n");
  shop.sh(`printf x > "$(printf 'latin\\351')"`);
  const status = () => shop.sh("git ls-files -oz | xargs -0 cksum --");
  const before = status();
  const ann = shop.session("ann", "claude", "sub");
  const id = await ann.turn("work", async () => {
    for (const name of names) await ann.write(name, "changed\n");
    await ann.shell("rm ../top");
  });
  assertEquals(await shop.authors("new\nline", "sub"), { ann: 1 });
  assertEquals(shop.checkpoints()[0].skipped.map(({ reason }) => reason), [
    "its name is not UTF-8",
  ]);
  await shop.assertRewinds(id, { restored: [...names.map((name) => `sub/${name}`).sort(), "top"] });
  assertEquals(status(), before);
});

Deno.test("a linked work tree has checkpoints of its own, and its lines are known in the main one", async () => {
  await using shop = new Workshop({ a: "a\n" });
  shop.sh("git worktree add -q -b fix inside/fix");
  const [ann, bob] = [shop.session("ann"), shop.session("bob", "claude", "inside/fix")];
  let bobs;
  const anns = await ann.turn("main", async () => {
    await ann.write("b", "by ann\n");
    bobs = await bob.turn("fix", () => bob.edit("a", "a", "by bob"));
  });
  await shop.assertRewinds(anns, { deleted: ["b"] });
  bob.folder.commit();
  shop.sh("git merge -q fix");
  assertEquals(await shop.authors("a"), { bob: 1 });
  await shop.assertRewinds(bobs, { restored: ["a"] });
  assertEquals([shop.read("a"), bob.folder.read("a")], ["by bob\n", "a\n"]);
});

Deno.test("a sparse checkout of a repository with SHA-256 ids is like any other", async () => {
  await using shop = new Workshop();
  shop.sh("rm -r .git; git init -q --object-format=sha256; mkdir in out; echo a | tee in/a out/a");
  shop.commit();
  shop.sh("git sparse-checkout set --cone --sparse-index in");
  const ann = shop.session("ann");
  const id = await ann.turn("work", () => ann.write("in/a", "by ann\n"));
  assertEquals(await shop.authors(shop.commit()), { ann: 1 });
  await shop.assertRewinds(id, { restored: ["in/a"] });
});

Deno.test("files in a submodule, or in a nested repository with no commit, are recorded", async () => {
  await using shop = new Workshop({ a: "a\n" });
  shop.sh(
    `git init -q ../lib; cd ../lib; echo lib > lib.txt; git add .; git commit -qm lib; cd ../repo
     git submodule -q add ../lib lib; git commit -qm lib; git init -q nested; echo n > nested/n`,
  );
  const [before, git] = [shop.contents(), shop.contents(".git")];
  const ann = shop.session("ann");
  const id = await ann.turn("work", async () => {
    await ann.edit("lib/lib.txt", "lib", "by ann");
    await ann.shell("echo more >> nested/n; git init -q fresh; echo f > fresh/f");
  });
  assertEquals(await shop.authors("lib.txt", "lib"), { ann: 1 });
  await shop.assertRewinds(id, { restored: ["lib/lib.txt", "nested/n"], deleted: ["fresh/f"] });
  assertEquals([shop.contents(), shop.contents(".git")], [before, git]);
});

Deno.test("git's ignore files are all obeyed, and a tracked file is stored in spite of them", async () => {
  await using shop = new Workshop({ "kept.log": "tracked\n" }, { exclude: ["data/"] });
  shop.sh(
    `mkdir .git/info data; echo local > .git/info/exclude; echo '*.log' > .gitignore
     echo global > ../ignore; git config core.excludesFile "$HOME/ignore"
     for name in local global other.log data/set; do echo "content of $name" > $name; done
     git update-index --assume-unchanged kept.log`,
  );
  const ann = shop.session("ann");
  const id = await ann.turn("work", () => ann.shell("echo more >> kept.log"));
  assert(!shop.stored().includes("content of"));
  const { stderr } = await shop.home.run(["checkpoints"], { cwd: shop.root });
  assertStringIncludes(stderr, "Not stored (ignored): global, local, other.log");
  await shop.assertRewinds(id, { restored: ["kept.log"] });
});

Deno.test("a huge file stays out of the store, turn after turn, and that is reported", async () => {
  await using shop = new Workshop({ a: "a\n" });
  shop.sh("truncate -s 1G huge");
  const ann = shop.session("ann");
  for (const turn of [1, 2, 3]) await ann.turn("grow", () => ann.shell(`echo ${turn} >> huge`));
  const { bytes, trees } = await storeHealth(shop.settings);
  assert(bytes < 100_000);
  assertEquals(trees[0].skipped, [{ path: "huge", reason: "larger than max_file_bytes" }]);
});

Deno.test("commits never fail beside snapshots, and snapshots outlive a gc", async () => {
  await using shop = new Workshop({ a: "only in the first commit\n" });
  const script = "for n in 1 2 3 4 5 6 7 8; do echo $n > n; git add n; git commit -qm $n; done";
  const committer = shop.home.spawn(["sh", "-ec", script], { cwd: shop.root });
  const ann = shop.session("ann");
  const id = await ann.turn("work", () => ann.write("a", "new\n"));
  while (committer.running) await ann.turn("talk");
  assertEquals(await committer.exited, 0, committer.stderr);
  shop.sh(
    `git checkout -q --orphan new; git commit -qam new; git branch -qD main
     git reflog expire --expire=now --all; git gc -q --prune=now`,
  );
  await shop.assertRewinds(id, { restored: ["a"] });
  assertEquals(shop.read("a"), "only in the first commit\n");
});

Deno.test("a snapshot that is killed is in the way of no other", async () => {
  await using shop = new Workshop({ a: "a\n" });
  // This git takes the index's lock, and then the hook dies.
  const script = `#!/bin/sh
    case "$*" in *update-index*) touch "$GIT_INDEX_FILE.lock"; kill -9 $PPID; exit 1;; esac
    exec ${shop.sh("command -v git")} "$@"`;
  Deno.chmodSync(shop.home.write("bin/git", script), 0o755);
  const env = { PATH: `${shop.home.path("bin")}:${shop.home.env.PATH}` };
  const fields = { prompt: "dies", cwd: shop.root };
  assertEquals((await shop.home.hook("claude", "UserPromptSubmit", fields, { env })).code, 137);
  const ann = shop.session("ann");
  await shop.assertRewinds(await ann.turn("work", () => ann.write("a", "A\n")), {
    restored: ["a"],
  });
});

Deno.test("a rewind that is killed midway can be finished, or undone", async () => {
  await using shop = new Workshop({ a: "a\n" });
  shop.sh("for n in $(seq 101 210); do echo $n > f$n; done");
  const before = shop.contents();
  const ann = shop.session("ann");
  const id = await ann.turn("work", () => ann.shell("sed -i s/^/new/ f*"));
  const after = shop.contents();
  // It reads the files to write in batches, and dies before the second.
  const script = `#!/bin/sh
    if [ "$(cat ${shop.root}/f101)" = 101 ]; then kill -9 $PPID; exit 1; fi
    exec ${shop.sh("command -v git")} "$@"`;
  Deno.chmodSync(shop.home.write("bin/git", script), 0o755);
  const env = { PATH: `${shop.home.path("bin")}:${shop.home.env.PATH}` };
  const dieMidway = async () => {
    assertEquals((await shop.home.run(["rewind", id, "--yes"], { env })).code, 137);
    assertEquals([shop.read("f101"), shop.read("f210")], ["101\n", "new210\n"]);
  };

  await dieMidway();
  await shop.rewind(shop.checkpoints().at(-1).id);
  assertEquals(shop.contents(), after);
  await dieMidway();
  const { undo } = await shop.rewind(id);
  assertEquals(shop.contents(), before);
  await shop.rewind(undo);
  assertEquals(shop.contents(), after);
});

Deno.test("a failed snapshot is shown, and does not stop the agent", async () => {
  await using shop = new Workshop({ a: "a\n" });
  shop.sh("echo '[broken' >> .git/config");
  shop.home.ping("still delivered");
  assertStringIncludes(
    await shop.home.heard("UserPromptSubmit", { prompt: "go", cwd: shop.root }),
    "still delivered",
  );
  assertMatch(shop.home.read("state/hook.log"), /no checkpoint of .*bad config/);
  assertMatch(
    (await shop.home.run(["checkpoints"])).stderr,
    /A snapshot of \w+ failed: .*bad config/,
  );
  assertMatch((await shop.home.run(["doctor"])).stdout, /the last snapshot of ~\/repo failed/);
});

Deno.test("a work tree that is too large is not tried again on each tool call", async () => {
  await using shop = new Workshop({ a: "a\n" }, { maxFileBytes: 2 ** 30 });
  const ann = shop.session("ann");
  await ann.turn("first");
  shop.sh("for n in 1 2 3 4 5; do truncate -s 1G huge$n; done");
  await assertRejects(() => ann.hook("UserPromptSubmit", { prompt: "go" }), Error, "over 4 GiB");
  await ann.shell("echo A > a");
  shop.sh("rm huge*");
  await ann.hook("Stop");
  const { id, unsure, error } = shop.checkpoints().at(-1);
  assertEquals([unsure, error.includes("over 4 GiB")], [["a"], true]);
  await shop.assertRewinds(id, { restored: ["a"] }, { withUnsure: true });
});

Deno.test("a store that a power cut has damaged heals at the next turn", async () => {
  await using shop = new Workshop({ "dir/a": "a\n", "dir/b": "b\n" });
  const ann = shop.session("ann");
  await ann.turn("first");
  const harms = [
    "echo junk > index",
    "rm index",
    "rm -r objects/??",
    ": > HEAD; : > config",
    "chmod -R u+w objects; truncate -s 0 objects/??/*",
    "chmod -R u+w objects; for it in objects/??/*; do head -c 40 /dev/zero > $it; done",
  ];
  for (const harm of harms) {
    shop.sh(`cd ../state/checkpoints/*/objects/..; ${harm}`);
    if (harm.startsWith("rm -r")) shop.write("c", "c\n");
    const id = await ann.turn(harm, () => ann.shell("echo A > dir/a; rm dir/b"));
    await shop.assertRewinds(id, { restored: ["dir/a", "dir/b"] });
    assertEquals(shop.read("dir/a"), "a\n", harm);
  }
});

Deno.test("hooks that run at once each record their own session's file", async () => {
  await using shop = new Workshop({ a: "a\n" });
  const sessions = ["ann", "bob", "cy"].map((id) => shop.session(id));
  await Promise.all(sessions.map((it) => it.turn("work", () => it.shell(`echo x > ${it.id}`))));
  assert(shop.checkpoints().every(({ session, files }) => files.join() === session));
  assertEquals(shop.checkpoints().length, 3);
});

Deno.test("a turn that could not get the lock at its start still has its own prompt", async () => {
  await using shop = new Workshop({ a: "a\n" });
  const ann = shop.session("ann");
  await ann.turn("first");
  const lock = shop.sh("ls ../state/checkpoints/????????????????.lock");
  shop.sh(`rm ${lock}; mkdir ${lock}`);
  await assertRejects(() => ann.turn("second"), Error, "no checkpoint of");
  shop.sh(`rmdir ${lock}`);
  await ann.write("a", "A\n");
  assertEquals((await shop.explain("a")).sessions[0].prompts, ["second"]);
});
