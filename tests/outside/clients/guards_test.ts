import { assert, assertEquals, assertStringIncludes } from "@std/assert";
import { Ntfy } from "../../support/ntfy.ts";
import { CLIENTS } from "./clients.ts";
import { respondTo, Stage } from "./stage.ts";

const SOURCES = `sources: { drop_folder: { path: "~/incoming" } },`;
const ask = (seconds = 600) =>
  `{ tool: "shell", command: "terraform apply*", action: "ask", recipient: "me", timeout_seconds: ${seconds} }`;
const CONFIG = `${SOURCES} guards: [
  ${ask()},
  { command: "terraform destroy*", action: "deny", reason: "Ask a human to." },
  { command: "terraform plan*", action: "allow" },
  { tool: ["read", "edit", "write"], path: "**/.env", action: "deny" },
],`;

/** Puts a `terraform` on the PATH that only notes its arguments. Gives what it has noted. */
function standInTerraform({ home }: Stage) {
  const script = home.write("tools/terraform", `#!/bin/sh\necho "$*" >> "${home.path("runs")}"\n`);
  Deno.chmodSync(script, 0o755);
  home.env.PATH = `${home.path("tools")}:${home.env.PATH}`;
  // A login shell resets PATH.
  home.write(".bash_profile", `PATH="${home.path("tools")}:$PATH"\n`);
  return () => home.has("runs") ? home.read("runs").trim().split("\n") : [];
}

const question = (stage: Stage, index = 0) =>
  stage.until("the guard's question", () => stage.home.pings("me")[index], 180_000);

Deno.test("guards, Claude Code and ntfy: Allow on the phone runs the command; Deny and silence do not", async () => {
  await using stage = await Stage.open("claude", [], CONFIG);
  const { home, model, client } = stage;
  const runs = standInTerraform(stage);
  const ntfy = await Ntfy.start(home);
  const configure = (guard: string) =>
    home.configure(`${SOURCES} sinks: { phone: ${ntfy.sink("me")} }, guards: [${guard}],`);
  configure(ask());
  await home.collector();

  model.will(client.shell("terraform apply one"), client.shell("terraform apply two"));
  const turn = stage.oneShot("deploy");
  const first = await ntfy.notification("terraform apply one");
  assertStringIncludes(first.message, "claude in my project");
  assertEquals(runs(), []);
  await ntfy.press(first, "Allow");
  await ntfy.press(await ntfy.notification("terraform apply two"), "Deny");
  await turn;
  assertEquals([runs(), model.timesSeen("denied it")], [["apply one"], 1]);

  configure(ask(2));
  model.will(client.shell("terraform apply three"));
  await stage.oneShot("deploy again", ...client.allowAll);
  assertEquals([runs(), model.timesSeen("gave no answer")], [["apply one"], 1]);
});

for (const agent of Object.keys(CLIENTS)) {
  Deno.test(`guards, ${agent}: a command and a file are denied, and a question holds the call`, async () => {
    await using stage = await Stage.open(agent, [], CONFIG);
    const { home, model, client } = stage;
    const runs = standInTerraform(stage);
    model.will(
      client.shell("terraform init && terraform destroy"),
      client.write(`${stage.project}/.env`, "A=1\n"),
      client.shell("terraform apply"),
      client.shell(`env > '${home.path("variables")}'`),
    );
    const turn = stage.oneShot("deploy", ...client.allowAll);
    const { id } = await question(stage);
    // Past the 20 s of a plain hook, after which the client would run the command.
    const askedAt = Date.now();
    await stage.until("a plain hook's time to pass", () => Date.now() - askedAt > 22_000);
    assertEquals(runs(), []);
    await home.json(["respond", id, "allow", "--as", "me"]);
    await turn;
    assertEquals([runs(), home.has("my project/.env"), stage.hookFaults()], [["apply"], false, ""]);
    assert(model.timesSeen("Ask a human to") > 0);

    const lines = home.read("variables").matchAll(/^(\w+(?:_ID|_CLI|CODE))=(.*)$/gm);
    const env = Object.fromEntries(lines.map(([, name, value]) => [name, value]));
    const fromItsShell = await home.run(["respond", id, "allow", "--as", "me"], { env });
    assertStringIncludes(fromItsShell.stderr, "only a person may answer");
  });

  Deno.test(`guards, ${agent}: an MCP tool is denied, and its own tools are not`, async () => {
    const guard = `guards: [{ tool: "mcp", action: "deny", reason: "No servers today." }],`;
    await using stage = await Stage.open(agent, [], SOURCES + guard);
    const { home, model, client } = stage;
    await stage.ping("Ready?", "--type", "NEEDS-RESPONSE");
    model.will(client.write(`${stage.project}/a.txt`, "a\n"), respondTo("Ready?", "yes"));
    await stage.oneShot("go", ...client.allowAll);
    assertEquals([home.has("my project/a.txt"), home.pings("alice")], [true, []]);
    assert(model.timesSeen("No servers today") > 0);
  });

  Deno.test(`guards, ${agent}: silence denies in time with a hook from before the guards`, async () => {
    await using stage = await Stage.open(agent);
    const runs = standInTerraform(stage);
    stage.home.configure(CONFIG);
    stage.model.will(stage.client.shell("terraform apply"));
    await stage.oneShot("deploy", ...stage.client.allowAll);
    assertEquals(runs(), []);
    assert(stage.model.timesSeen("Denied by the user's guards") > 0);
  });
}

Deno.test("guards, Claude Code: allow spares its prompt, and a session's cost can deny", async () => {
  const prices = `activity: { prices: { mock: { input: 1, output: 1 } } },`;
  const budget =
    `{ command: "terraform plan dear", when: ({ body }) => body.session.cost_usd > 0, action: "deny" },`;
  await using stage = await Stage.open(
    "claude",
    [],
    prices + CONFIG.replace("guards: [", `$&${budget}`),
  );
  const runs = standInTerraform(stage);
  const commands = ["terraform plan", "terraform init", "terraform plan dear"];
  stage.model.will(...commands.map(stage.client.shell));
  await stage.oneShot("plan");
  assertEquals(runs(), ["plan"]);
});
