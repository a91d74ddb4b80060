// A rewind must leave what is not the session's, and say so.
import { assert, assertEquals, assertMatch, assertRejects } from "@std/assert";
import { commandReach } from "../../../src/activity/checkpoints/capture/command_reach.ts";
import { describePlan } from "../../../src/cli/checkpoints/rewind_text.ts";
import { numbered, Workshop } from "./workshop.ts";

Deno.test("the only copy of an ignored, oversized or outside file is never deleted", async () => {
  await using shop = new Workshop({
    ".gitignore": "/config/local.json\n*.env\n",
    "config/a": "a\n",
  });
  shop.sh(
    `echo mine > config/local.json; for n in 1 2 3 4 5; do echo secret key$n > $n.env; done
     echo outside > ../download; seq 100000 | tr 0-9 a > big; echo old > over`,
  );
  const ann = shop.session("ann");
  const id = await ann.turn("move", async () => {
    await ann.shell("git mv config settings");
    await ann.shell("mv 1.env one && sed -i s/secret/SECRET/ one; mv ../download .");
    await ann.shell("cat 2.env > two; cp 5.env spare");
    await ann.shell("rm 2.env; gzip big; mv one uno");
    await ann.shell("mv 3.env over");
    await ann.shell("perl -e 'rename 4 . q(.env), q(four)'; echo more >> four");
  });
  const { done, plan } = await shop.rewind(id);
  assertEquals(done, {
    restored: ["config/a"],
    deleted: ["settings/a", "spare"],
    conflicts: ["big", "big.gz", "download", "four", "over", "settings/local.json", "two", "uno"],
  });
  assertMatch(describePlan(plan), /local.json.*only copy/);
});

Deno.test("a moved file goes only if its text comes back under the old name", async () => {
  await using shop = new Workshop({
    a: "first of a\n",
    b: "first of b\n",
    c: "first of c\n",
    d: "first of d\n",
  });
  const ann = shop.session("ann");
  const id = await ann.turn("move", async () => {
    await ann.write("made", "by ann\n");
    shop.sh("echo by a person >> made");
    await ann.shell("mv made moved; mv a a2; cp c c2; cat d > d2");
    await ann.shell("mv b b2; echo more >> b2");
  });
  shop.sh("echo another > a; rm c; echo over > d");
  await shop.assertRewinds(id, {
    restored: ["b"],
    deleted: ["b2"],
    conflicts: ["a", "a2", "c2", "d2", "moved"],
  });
});

Deno.test("a command that waits for approval gets only what it could have done", async () => {
  const files = { a: "a\n", "doc/x.md": "old x\n", "doc/y.md": "old y\n", log: "1\n", gone: "g\n" };
  await using shop = new Workshop(files);
  shop.sh("mkdir -p ../x/lib; echo logo > ../x/logo.svg; echo other > ../x/lib/a");
  const ann = shop.session("ann");
  const id = await ann.turn("work", async () => {
    await ann.shell("cp ../x/logo.svg .", ann.waiting("echo mine >> a; echo mine > new"));
    await ann.shell("cp -r -t . ../x/lib", ann.waiting("echo mine > new2"));
    await ann.shell("chmod -R u+w .; rm gone; ln -s a link", ann.waiting("echo mine >> a"));
    await ann.shell("sed -i s/old/new/ doc/*", ann.waiting("echo mine | tee -a doc/y.md > doc/z"));
    await ann.shell("echo 2 >> log", ann.waiting("echo mine >> log"));
  });
  const { done, plan } = await shop.rewind(id);
  assertEquals(done, {
    restored: ["doc/x.md", "gone"],
    deleted: ["lib/a", "link", "logo.svg"],
    unsure: ["doc/y.md", "log"],
  });
  assertEquals(plan.others, ["a", "doc/z", "new", "new2"]);
});

Deno.test("an edit is taken back to the letter, whatever was saved beside it", async () => {
  const start = "function a() {\n  return 1;\n}\n\nconst last = 1;\n";
  const mine = "function b() {\n  return 1;\n}\n";
  for (const ending of ["\n", "\r\n"]) {
    const inFile = (text: string) => text.replaceAll("\n", ending);
    await using shop = new Workshop({ f: inFile(start), g: numbered(9) });
    const ann = shop.session("ann");
    const [old_string, new_string] = ["a() {\n  return 1;\n}", "a() {\n  return 2;\n}"];
    const id = await ann.turn("work", async () => {
      await ann.call("Edit", { file_path: "f", old_string, new_string }, () => {
        shop.replace("f", inFile("}\n"), inFile(`}\n${mine}`));
        shop.replace("f", inFile(old_string), inFile(new_string));
      });
      await ann.edit("g", "line 2\n", "", ann.waiting("echo line 10 >> g"));
    });
    await shop.assertRewinds(id, { restored: ["f", "g"] });
    assertEquals(shop.read("f"), inFile(start.replace("}\n", `}\n${mine}`)));
    assertEquals(shop.read("g"), numbered(10));
  }
});

Deno.test("files and folders come back with the permissions that they had", async () => {
  await using shop = new Workshop({ a: "a\n", b: "b\n", "keys/deep/k": "k\n", "out/x": "x\n" });
  const ann = shop.session("ann");
  await ann.turn("first");
  shop.sh("chmod 640 a; chmod 600 b; chmod 700 keys; chmod 750 keys/deep out");
  const modes = () => shop.sh("stat -c %a a b keys keys/deep keys/deep/k out");
  const before = modes();
  const id = await ann.turn("work", async () => {
    await ann.shell("rm -r a b keys");
    await ann.write("b", "another\n");
    await ann.shell("find . -name out -prune -exec rm -r {} +");
  });
  await shop.assertRewinds(id, { restored: ["a", "b", "keys/deep/k", "out/x"] });
  assertEquals(modes(), before);
});

Deno.test("what git brings in stays, and the plan says so", async () => {
  await using shop = new Workshop({ a: "a\n", b: "b\n", c: "c\n", d: "d\n", e: "e\n" });
  shop.sh(
    `git checkout -qb other; echo theirs >> b; git commit -qam b; echo theirs >> c; git commit -qam c
     git checkout -q main; echo patched >> d; git diff > ../patch; git checkout -q d
     echo mine >> e; git stash -q; echo mine >> a; echo draft > new; git stash -qu
     echo 'git stash pop -q' > ../pop.sh`,
  );
  const ann = shop.session("ann");
  const id = await ann.turn("update", async () => {
    await ann.shell("git stash pop -q && echo own > own");
    await ann.shell("git -C . cherry-pick -n other~");
    await ann.shell("git checkout -q other -- c");
    await ann.shell("git apply ../patch");
    await ann.shell("sh ../pop.sh");
    await ann.shell("git commit -qm picked");
    ann.now = Date.now();
  });
  const { done, plan } = await shop.rewind(id);
  assertEquals(done, { deleted: ["own"], unsure: ["a", "b", "c", "d", "e", "new"] });
  assertEquals(plan.byGit, done.unsure);
  assertMatch(describePlan(plan), /git brought it in[^]*commit.*picked[^]*Not taken back: commits/);
});

Deno.test("an edit that went into the stash and came out again is still taken back", async () => {
  await using shop = new Workshop({ a: numbered(9) });
  shop.replace("a", "line 9", "mine");
  const ann = shop.session("ann");
  const id = await ann.turn("work", async () => {
    await ann.edit("a", "line 1", "ANN");
    await ann.shell("git stash -q");
    await ann.shell("git stash pop -q");
  });
  await shop.assertRewinds(id, { restored: ["a"] });
  assertEquals(shop.read("a"), numbered(9).replace("line 9", "mine"));
});

Deno.test("what a command writes in another work tree is recorded there", async () => {
  await using shop = new Workshop({ a: "a\n", "sub/a": "sub\n" });
  shop.sh("git worktree add -q ../linked; git init -q ../other");
  const ann = shop.session("ann");
  const id = await ann.turn("work", async () => {
    await ann.shell("cd ../linked && sed -i s/a/A/ a");
    await ann.shell("echo x > ../other/a.txt");
    await ann.shell("(cd sub && ls) && echo more >> a");
  });
  const [, linked, other] = shop.checkpoints();
  const { done, plan } = await shop.rewind(id);
  assertEquals([done, plan.elsewhere.map(({ id }) => id)], [{ restored: ["a"] }, [
    linked.id,
    other.id,
  ]]);
  await shop.assertRewinds(linked.id, { restored: ["a"] });
  await shop.assertRewinds(other.id, { deleted: ["a.txt"] });
});

Deno.test("a brief command does not get what another session's long one writes", async () => {
  await using shop = new Workshop({ a: "a\n" });
  const [ann, bob] = [shop.session("ann"), shop.session("bob")];
  let id;
  await bob.turn("generate", () =>
    bob.call("Bash", { command: "make" }, async () => {
      id = await ann.turn("look", () =>
        ann.shell("awk 1 /dev/null", () => shop.write("bobs", "b\n")));
      bob.now += 60_000;
    }));
  await shop.assertRewinds(id, { unsure: ["bobs"] });
});

Deno.test("`last` steps back turn by turn, and only in the repository that it was taken in", async () => {
  await using shop = new Workshop({ a: "a\n" });
  const [ann, bob] = [shop.session("ann"), shop.session("bob")];
  await ann.turn("one", () => ann.write("one", "1\n"));
  await bob.turn("two", () => bob.write("two", "2\n"));
  await ann.turn("three", () => ann.write("three", "3\n"));
  const outside = await shop.home.run(["rewind", "last", "--yes"], { cwd: shop.home.dir });
  assert(outside.code === 1 && outside.stderr.includes("not in a git repository"), outside.stderr);

  await shop.rewind(await shop.assertRewinds("last", { deleted: ["three"] }));
  for (const name of ["three", "two", "one"]) await shop.assertRewinds("last", { deleted: [name] });
  await assertRejects(() => shop.rewind("last"), Error, "has changes left");

  const id = await ann.turn("four", () => ann.write("four", "4\n"));
  shop.sh("rm -rf .git; git init -q");
  for (const it of ["last", id]) {
    await assertRejects(() => shop.rewind(it), Error, "another repository");
  }
  await shop.assertRewinds(id, { deleted: ["four"] }, { force: true });
});

Deno.test("a repository that is moved or cloned into the work tree keeps its files", async () => {
  await using shop = new Workshop({ a: "a\n" });
  shop.sh("git clone -q . ../theirs; echo uncommitted > ../theirs/draft");
  const ann = shop.session("ann");
  const id = await ann.turn("gather", async () => {
    await ann.shell("git clone -q ../theirs cloned");
    await ann.shell("mv ../theirs .");
    await ann.shell("git checkout -qb work && perl -i -pe s/a/A/ ./a");
  });
  await shop.assertRewinds(id, {
    restored: ["a"],
    conflicts: ["theirs/draft"],
    deleted: ["theirs/a"],
    unsure: ["cloned/a"],
  });
});

Deno.test("a long install is taken back whole, and a slow edit by patch too", async () => {
  const manifest = '{\n  "dependencies": {\n    "a": "1"\n  }\n}\n';
  await using shop = new Workshop({
    "package.json": manifest,
    "package-lock.json": "old\n",
    f: numbered(9),
  });
  const bob = shop.session("bob", "codex");
  const id = await bob.turn("work", async () => {
    await bob.call("Bash", { command: "npm install left-pad@1" }, () => {
      bob.waiting("echo new > package-lock.json")();
      shop.replace("package.json", '"1"', '"1",\n    "left-pad": "^1.3.0"');
    });
    const command =
      "*** Begin Patch\n*** Update File: f\n@@\n line 1\n-line 2\n+}\n@@\n-line 8\n*** End Patch\n";
    await bob.call("apply_patch", { command }, () => {
      bob.waiting("sed -i 's/line 5/}/; s/line 2/}/; /line 8/d' f")();
    });
  });
  await shop.assertRewinds(id, { restored: ["f", "package-lock.json", "package.json"] });
  assertEquals(shop.read("f"), numbered(9).replace("line 5", "}"));
});

Deno.test("a device is no target of a command, but a project in /dev/shm is", () => {
  const { targets } = commandReach("echo x > a.txt 2> /dev/null", "/dev/shm/api");
  assertEquals(targets.map(({ path }) => path), ["/dev/shm/api/a.txt"]);
});
