import { assertEquals, assertMatch, assertStringIncludes } from "@std/assert";
import { Places } from "../../../src/control/launch/place.ts";
import { standInManagers } from "../../support/stand_ins.ts";
import { LaunchHome } from "./fixture.ts";

Deno.test("what a ping is about chooses among the allowed folders, and never leads out", async () => {
  await using home = new LaunchHome("");
  const api = await home.repository("src/acme/api", "https://github.com/acme/api");
  const fix = await home.repository("src/acme/api-fix", "git@github.com:Acme/API.git", "fix");
  const outside = await home.repository("src-private/vault", "https://github.com/acme/vault");
  home.write("src/acme/api/lib/a.ts", "");
  Deno.symlinkSync(outside, home.path("src/link"));
  const sessions = [["claude", "in-api", api], ["codex", "other", fix], ["claude", "out", outside]];
  for (const [agent, session_id, cwd] of sessions) {
    await home.hook(agent, "SessionStart", { session_id, cwd });
    await home.hook(agent, "SessionEnd", { session_id, cwd });
  }
  const settings = {
    stateDir: home.stateDir,
    activity: { exclude: [] },
    delivery: { unmatched: "anyone" },
  };
  const place = async (about, lost = []) => {
    const rule = { inbox: "foreman", agent: "claude", folders: [home.path("src")] };
    using places = new Places(settings, rule);
    const found = await places.placeFor(about, lost);
    return found && [found.folder, found.session];
  };

  assertEquals(await place({}), [home.path("src"), undefined]);
  assertEquals(await place({ repo: "acme/api" }), [api, "in-api"]);
  assertEquals(await place({ repo: "acme/api", branch: "fix" }), [fix, undefined]);
  assertEquals(await place({ session: "in-api", repo: "acme/api", branch: "fix" }), [
    api,
    "in-api",
  ]);
  assertEquals(await place({ session: "other" }), [fix, undefined]);
  assertEquals(await place({ path: `${api}/lib/gone/b.ts` }, ["in-api"]), [api, undefined]);
  const astray = [
    { repo: "acme/vault" },
    { repo: "acme/ap" },
    { session: "out" },
    { path: outside },
    { path: home.path("src/link/new.txt") },
    { path: home.dir },
    { commit: "abcdef12" },
  ];
  for (const about of astray) assertEquals(await place(about), undefined, JSON.stringify(about));

  // A client that was started to resume it has told no hook yet.
  home.write("bin/claude", "read -r line <&0");
  const open = new Deno.Command("sh", {
    args: [home.path("bin/claude"), "--resume", "in-api"],
    stdin: "piped",
  }).spawn();
  assertEquals(await place({ repo: "acme/api" }), [api, undefined]);
  await open.stdin.close();
  await open.status;
});

Deno.test("check lists a launch and warns of a route with no secret; doctor asks the service's PATH", async () => {
  const route = (keys) => `{ recipient: "foreman", type: "NEEDS-RESPONSE", payload: "x", ${keys} }`;
  await using home = new LaunchHome(
    "",
    `folders: ["~/src", "~/gone"]`,
    `...{ sources: { webhook: { listen: "127.0.0.1:0", routes: {
      "/open": ${route("")}, "/news": ${route(`...{ type: "INFO" }`)},
      "/signed": ${route(`secret: { file: "~/key" }`)},
    } } } },`,
  );
  Deno.chmodSync(home.write("key", "hush"), 0o600);
  const { launch, warnings } = await home.json(["check"]);
  assertEquals([launch[0].max_per_hour, launch[0].timeout_minutes, warnings.length], [6, 30, 1]);
  const { stdout, stderr } = await home.run(["check"]);
  assertStringIncludes(stdout, "foreman → claude in ~/src, ~/gone (6 an hour, 30 min each)");
  assertStringIncludes(
    stderr,
    "route /open has no secret and feeds foreman, which launches claude",
  );

  standInManagers(home);
  Deno.renameSync(home.path("stand-ins/claude"), home.write("my 100% bin/claude", ""));
  const env = { PATH: `${home.env.PATH}:${home.path("my 100% bin")}` };
  await home.run(["service", "install"]);
  const found = (await home.run(["doctor"], { env })).stdout;
  assertMatch(found, /broken +launch +foreman launches claude, which is not on the service's PATH/);
  assertMatch(found, /broken +launch +~\/gone is not a folder/);
  await home.run(["service", "install"], { env });
  assertMatch(
    (await home.run(["doctor"])).stdout,
    /ok +launch +foreman launches ~\/my 100% bin\/claude/,
  );
});
