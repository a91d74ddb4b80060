import { assert, assertEquals } from "@std/assert";
import { Home } from "../../support/home.ts";
import { waitFor } from "../../support/wait.ts";

const MOUNT = 'mount -t tmpfs -o size=256k small "$HOME/disk" && exec "$@"';

/** A collector whose inbox and state lie on a small tmpfs, in a mount namespace of its own. */
async function onSmallDisk(home) {
  Deno.mkdirSync(home.path("disk"));
  home.write(
    ".config/agent-watcher/collector.yaml",
    `agent: bob
inbox_dir: ~/disk/pings
state_dir: ~/disk/state
sources:
  drop_folder: { path: ~/incoming }
  webhook:
    listen: 127.0.0.1:0
    routes: { /a: { recipient: bob, type: INFO, body: text, payload_template: "{{ . }}" } }`,
  );
  const collector = await home.collector([], {
    under: ["unshare", "-rm", "sh", "-c", MOUNT, "sh"],
  });
  const { pid } = collector.child;
  const disk = `/proc/${pid}/root${home.path("disk")}`;
  const inside = async (script) => {
    const enter = ["nsenter", "-t", `${pid}`, "-U", "-m", "--preserve-credentials"];
    const shell = home.spawn([...enter, "sh", "-c", `cd "$HOME"; ${script}`]);
    assertEquals(await shell.exited, 0, shell.stderr);
  };
  const names = () => {
    const text = Deno.readTextFileSync(`${disk}/pings/bob.inbox`);
    assert(text.endsWith("\n"), "the inbox ends in a torn line");
    return text.trim().split("\n").map((line) => JSON.parse(line).payload.split(" ")[0]);
  };
  return { collector, inside, names };
}

const FAULTS = {
  "a full disk": ["! cat /dev/zero >disk/filler", "rm disk/filler"],
  "a read-only inbox": ["mount -o remount,bind,ro disk", "mount -o remount,bind,rw disk"],
};

for (const [fault, [cause, cure]] of Object.entries(FAULTS)) {
  Deno.test(`${fault} gives a 500 and keeps the drop file, and heals with no restart`, async () => {
    await using home = new Home();
    const { collector, inside, names } = await onSmallDisk(home);
    // Longer than what is left of the inbox's last page, so that a write fails half-way.
    const padding = " " + "x".repeat(10_000);
    const deliver = () => collector.post("/a", "retried" + padding, { "Idempotency-Key": "1" });
    assertEquals((await collector.post("/a", "before")).status, 202);

    await inside(cause);
    assertEquals((await collector.post("/a", "refused" + padding)).status, 500);
    assertEquals((await deliver()).status, 500);
    const payload = "dropped" + padding;
    home.write("incoming/a.json", JSON.stringify({ recipient: "bob", type: "INFO", payload }));
    await collector.printed(/drop folder failed, and will try again item=/);
    assert(home.has("incoming/a.json"));
    assertEquals(names(), ["before"]);

    await inside(cure);
    await waitFor("the drop file to go", () => !home.has("incoming/a.json"));
    assertEquals([(await deliver()).status, (await deliver()).status], [202, 200]);
    assertEquals(names(), ["before", "dropped", "retried"]);
  });
}
