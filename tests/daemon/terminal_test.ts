import { assert } from "@std/assert";
import { openLibc } from "../../src/support/libc.ts";
import { BIN, Home } from "../support/home.ts";
import { waitFor } from "../support/wait.ts";

/** Runs a command with a terminal of its own, which closes with the returned value. */
function inTerminal(home: Home, command: string) {
  const libc = openLibc({
    posix_openpt: { parameters: ["i32"], result: "i32" },
    unlockpt: { parameters: ["i32"], result: "i32" },
    ptsname: { parameters: ["i32"], result: "pointer" },
    close: { parameters: ["i32"], result: "i32" },
  });
  const [O_RDWR, O_NOCTTY, O_CLOEXEC] = [2, 0o400, 0o2000000];
  const fd = libc.symbols.posix_openpt(O_RDWR | O_NOCTTY | O_CLOEXEC);
  libc.symbols.unlockpt(fd);
  const name = Deno.UnsafePointerView.getCString(libc.symbols.ptsname(fd));
  // The tests themselves may run under nohup.
  const program = home.spawn([
    "setsid",
    "env",
    "--default-signal=HUP",
    "sh",
    "-c",
    `exec ${command} <>${name}`,
  ]);
  return Object.assign(program, { closeTerminal: () => (libc.symbols.close(fd), libc.close()) });
}

const onLinux = { ignore: Deno.build.os !== "linux" };

Deno.test(
  "in a terminal, SIGHUP reloads until that closes, and then ends the collector",
  onLinux,
  async () => {
    await using home = new Home();
    home.configure();
    const collector = inTerminal(home, BIN);
    await collector.printed(/collector ready/);
    collector.child.kill("SIGHUP");
    await collector.printed(/config reloaded/);
    collector.closeTerminal();
    await collector.printed(/collector stopped signal=SIGHUP/);
    await waitFor("its end", () => !collector.running);
  },
);

Deno.test("under nohup, the collector outlives its terminal", onLinux, async () => {
  await using home = new Home();
  home.configure();
  const collector = inTerminal(home, `nohup ${BIN}`);
  await collector.printed(/collector ready/);
  collector.closeTerminal();
  await collector.printed(/config reloaded/);
  assert(collector.running);
});
