import { assert, assertEquals, assertStringIncludes } from "@std/assert";
import { ENCODINGS } from "../../support/encodings.ts";
import { Home } from "../../support/home.ts";
import { waitFor } from "../../support/wait.ts";

const drop = (payload, more = {}) =>
  JSON.stringify({ recipient: "bob", type: "INFO", payload, ...more }, null, 2);
const payloads = (home) => home.pings("bob").map(({ payload }) => payload);
const names = (home, folder) =>
  [...Deno.readDirSync(home.path(folder))].map(({ name }) => name).sort();
const taken = (home, name) => waitFor(`${name} to go`, () => !home.has(`incoming/${name}`));

async function dropAndWait(home, name, content) {
  home.write(`incoming/${name}`, content);
  await taken(home, name);
}

Deno.test("files from before the start, and a batch after it, each give their line", async () => {
  await using home = new Home();
  home.configure();
  home.write("incoming/early.JSON", drop("early", { priority: "urgent", sentinel: "/a/file" }));
  await home.collector();
  await taken(home, "early.JSON");
  const { ts: _ts, id: _id, ...rest } = home.pings("bob")[0];
  assertEquals(rest, {
    from: "collector",
    to: "bob",
    type: "INFO",
    priority: "urgent",
    payload: "early",
    sentinel: "/a/file",
    source: "drop-folder:early.JSON",
  });

  const batch = Array.from({ length: 600 }, (_, i) => `café ${i}`);
  const encoders = Object.values(ENCODINGS);
  batch.forEach((text, i) =>
    home.write(`incoming/${i}.json`, encoders[i % encoders.length](drop(text, { type: "info" })))
  );
  await waitFor("an empty folder", () => names(home, "incoming").length === 0);
  assertEquals(payloads(home).slice(1).sort(), batch.sort());
});

Deno.test("an invalid file is set aside with its reason, and overwrites no earlier one", async () => {
  await using home = new Home();
  home.configure();
  await home.collector();
  await dropAndWait(home, "bad.json", drop("first", { colour: "red" }));
  await dropAndWait(home, "bad.json", "second, and not JSON");
  const letters = names(home, "incoming/.dead-letter");
  assertEquals(letters.length, 4);
  const read = (name) => home.read(`incoming/.dead-letter/${name}`);
  assertStringIncludes(read("bad.json"), "first");
  assertStringIncludes(read("bad.json.reason"), 'unknown key "colour"');
  assertStringIncludes(read(letters[0]), "second");
  assertStringIncludes(read(`${letters[0]}.reason`), "not valid JSON");
  assertEquals(home.pings("bob"), []);
});

Deno.test("a file that is still being written gives exactly one ping", async () => {
  await using home = new Home();
  home.configure();
  await home.collector();
  const text = drop("slow");
  using file = Deno.createSync(home.path("incoming/a.json"));
  for (const piece of [text.slice(0, 20), text.slice(20)]) {
    // Once a later file is gone, the collector has seen this one as it is.
    await dropAndWait(home, "z.json", drop("marker"));
    file.writeSync(new TextEncoder().encode(piece));
  }
  await taken(home, "a.json");
  assertEquals(payloads(home), ["marker", "marker", "slow"]);
  assertEquals(names(home, "incoming"), []);
});

Deno.test("temporary and hidden files, folders, pipes and symlinks are left alone", async () => {
  await using home = new Home();
  home.configure();
  const files = [".hidden.json", "a.json.part", "folder.json/in.json", "~syncthing~a.json.tmp"];
  for (const name of files) home.write(`incoming/${name}`, drop(name));
  Deno.symlinkSync(home.write("elsewhere.json", drop("link")), home.path("incoming/link.json"));
  await home.spawn(["mkfifo", "incoming/pipe.json"]).exited;
  const before = names(home, "incoming");
  await home.collector();
  await dropAndWait(home, "z.json", drop("real"));
  assertEquals([payloads(home), names(home, "incoming")], [["real"], before]);
});

Deno.test("a folder that is deleted and made again is still watched", async () => {
  await using home = new Home();
  home.configure(`sources: { drop_folder: { path: "~/incoming", poll_fallback_seconds: 3600 } },`);
  await home.collector();
  for (const text of ["one", "two", "three"]) {
    Deno.removeSync(home.path("incoming"), { recursive: true });
    await dropAndWait(home, "a.json", drop(text));
    await dropAndWait(home, "b.json", drop(text));
  }
  assertEquals(payloads(home), ["one", "one", "two", "two", "three", "three"]);
});

Deno.test("a folder that cannot be read for a while does not end the collector", async () => {
  await using home = new Home();
  home.configure();
  const collector = await home.collector();
  Deno.renameSync(home.path("incoming"), home.path("away"));
  home.write("incoming", "now a file");
  await collector.printed(/cannot read the drop folder/);
  Deno.removeSync(home.path("incoming"));
  await dropAndWait(home, "a.json", drop("back"));
  assertEquals(payloads(home), ["back"]);
});

Deno.test("two files of one name and content, one after the other, are two pings", async () => {
  await using home = new Home();
  home.configure();
  await home.collector();
  for (let i = 0; i < 10; i++) await dropAndWait(home, "a.json", drop("same"));
  assertEquals(payloads(home).length, 10);

  // Even the inode and its times are the same here.
  const original = home.write("original", drop("linked"));
  for (const _ of [1, 2]) {
    Deno.linkSync(original, home.path("incoming/a.json"));
    await taken(home, "a.json");
  }
  assertEquals(payloads(home).length, 12);
});

Deno.test("a file stays while its inbox cannot be written, and is tried again", async () => {
  await using home = new Home();
  home.configure();
  Deno.mkdirSync(home.path("pings/bob.inbox"), { recursive: true });
  const collector = await home.collector();
  home.write("incoming/a.json", drop("patient"));
  await collector.printed(/drop folder failed, and will try again item=/);
  assert(home.has("incoming/a.json"));
  Deno.removeSync(home.path("pings/bob.inbox"));
  await taken(home, "a.json");
  assertEquals(payloads(home), ["patient"]);
});

Deno.test("a second collector on one drop folder refuses to start", async () => {
  await using home = new Home();
  home.configure();
  await home.collector();
  const { code, stderr } = await home.run([]);
  assertEquals(code, 1);
  assertStringIncludes(stderr, "another collector is already watching");
});

Deno.test("/health lists a file that cannot be delivered, until it has been", async () => {
  await using home = new Home();
  const route = `"/a": { recipient: "ann", type: "INFO", payload: "x" }`;
  home.configureRoutes(route, `drop_folder: { path: "~/incoming" }`);
  Deno.mkdirSync(home.path("pings/bob.inbox"), { recursive: true });
  const { url } = await home.collector();
  const stuck = async () => {
    const { parts } = await (await fetch(`${url}/health`)).json();
    return parts.find(({ part }) => part === "drop folder").faults.map(({ item }) => item).join();
  };
  home.write("incoming/a.json", drop("patient"));
  assertEquals(await waitFor("the fault", stuck), "a.json");
  Deno.removeSync(home.path("pings/bob.inbox"));
  await waitFor("the fault to go", async () => await stuck() === "");
  assertEquals(payloads(home), ["patient"]);
});
