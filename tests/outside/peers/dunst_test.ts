import { assertEquals, assertMatch } from "@std/assert";
import { Home } from "../../support/home.ts";
import { line } from "../../support/inbox.ts";
import { waitFor } from "../../support/wait.ts";

/** A session bus that starts no program by itself, so that dunst runs only when the test says. */
const BUS_CONFIG = (socket: string) =>
  `<busconfig><type>session</type><listen>unix:path=${socket}</listen>
  <policy context="default"><allow send_destination="*" eavesdrop="true"/><allow eavesdrop="true"/><allow own="*"/></policy>
  </busconfig>`;

/** A screen and a session bus of the home's own. */
async function openDesktop(home: Home) {
  const config = home.write("bus.conf", BUS_CONFIG(home.path("bus")));
  const bus = home.spawn(["dbus-daemon", `--config-file=${config}`, "--nofork", "--print-address"]);
  const screen = home.spawn(["Xvfb", "-displayfd", "1", "-nolisten", "tcp"]);
  home.env.DBUS_SESSION_BUS_ADDRESS = (await bus.printed(/unix:\S+/))[0];
  home.env.DISPLAY = `:${(await screen.printed(/^\d+/))[0]}`;
  // SIGKILL would leave its socket behind.
  return { [Symbol.asyncDispose]: () => screen.stop() };
}

/** What dunst has shown, oldest first. */
async function shown(home: Home) {
  await home.spawn(["dunstctl", "close-all"]).exited;
  const history = home.spawn(["dunstctl", "history"]);
  await history.exited;
  return JSON.parse(history.stdout).data[0]
    .sort((a, b) => a.id.data - b.id.data)
    .map(({ summary, body }) => ({ title: summary.data, text: body.data }));
}

const TEXT = String.raw`-u $(id) <a href="x">&</a> C:\new\101 héllo 🙂`;
const AS_MARKUP = String.raw`-u $(id) &lt;a href="x"&gt;&amp;&lt;/a&gt; C:\new\101 héllo 🙂`;

for (const [markup, wanted] of [["full", AS_MARKUP], ["no", TEXT]]) {
  Deno.test(`a real dunst with markup = ${markup} gets what waited for it, as text`, async () => {
    await using home = new Home();
    await using _desktop = await openDesktop(home);
    home.configure(
      `sources: { drop_folder: { path: "~/in" } }, sinks: { desk: { inbox: "me", desktop: true } },`,
    );
    const collector = await home.collector();
    await home.run(["send", "me", "--", TEXT]);
    await collector.printed(/sink \w+ failed.*notify-send failed/);

    home.spawn(["dunst", "-config", home.write("dunstrc", `[global]\nmarkup = ${markup}\n`)]);
    await collector.printed(/sink \w+ works again/);
    const burst = Array.from({ length: 200 }, (_, n) => line(`news ${n}`)).join("");
    const question = line("terraform apply", {
      type: "NEEDS-RESPONSE",
      choices: ["allow", "deny"],
    });
    Deno.writeTextFileSync(home.path("pings/me.inbox"), burst + question, { append: true });
    await waitFor("all to be sent", async () => (await home.json(["sinks"]))[0].sent === 202);

    const [first, digest, asked, ...rest] = await shown(home);
    assertEquals([first.text, digest.title, rest], [wanted, "200 pings", []]);
    assertMatch(
      asked.text,
      /^terraform apply\n\nTo answer: agent-watcher respond ping-\w+ TEXT --as me$/,
    );
  });
}

Deno.test("a real dunst replaces a notification, and closes it with its ping", async () => {
  await using home = new Home();
  await using _desktop = await openDesktop(home);
  home.spawn(["dunst", "-config", home.write("dunstrc", "[urgency_normal]\ntimeout = 0\n")]);
  const displayed = async () => {
    const count = home.spawn(["dunstctl", "count", "displayed"]);
    return await count.exited === 0 ? count.stdout.trim() : undefined;
  };
  await waitFor("dunst", displayed);
  home.configure(
    `sources: { drop_folder: { path: "~/in" } }, sinks: { desk: { inbox: "me", desktop: true } },`,
  );
  await home.collector();
  for (
    const [at, [text, subject]] of [["cpu", "cpu"], ["90%", "disk"], ["95%", "disk"]].entries()
  ) {
    await home.run(["send", "me", text, "--subject", subject]);
    await waitFor(text, async () => (await home.json(["sinks"]))[0].sent === at + 1);
  }
  assertEquals(await displayed(), "2");
  await home.run(["withdraw", "me", "disk"]);
  await waitFor("one to be closed", async () => await displayed() === "1");
  assertEquals((await shown(home)).map(({ text }) => text), ["cpu", "95%"]);
});
