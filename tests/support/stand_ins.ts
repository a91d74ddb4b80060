import type { Home } from "./home.ts";

/** Puts a shell script ahead of the real `name` on this home's PATH. Its calls are recorded. */
export function standIn(home: Home, name: string, script = "") {
  const record = `echo "${name} $*" >>"$HOME/calls"`;
  Deno.chmodSync(home.write(`stand-ins/${name}`, `#!/bin/sh\n${record}\n${script}\n`), 0o755);
  const folder = home.path("stand-ins");
  if (!home.env.PATH.startsWith(folder)) home.env.PATH = `${folder}:${home.env.PATH}`;
}

/** The recorded calls that match, in order. */
export function callsOf(home: Home, pattern = /./) {
  return home.has("calls") ? home.read("calls").split("\n").filter((it) => pattern.test(it)) : [];
}

/** systemd and launchd, as far as we talk to them. With `exitCode`, the service has failed. */
export function standInManagers(home: Home, { exitCode = 0, linger = "yes" } = {}) {
  const shown = exitCode
    ? `MainPID=0 ExecMainStatus=${exitCode} ActiveState=failed SubState=failed`
    : "MainPID=4242 ExecMainStatus=0 ActiveState=active SubState=running";
  standIn(home, "systemctl", `[ "$2" != show ] || printf '%s\\n' ${shown}`);
  standIn(home, "loginctl", `echo Linger=${linger}`);
  const printed = exitCode ? `last exit code = ${exitCode}` : "pid = 4242";
  // As in launchd, a job outlives its bootout for a moment, and cannot be loaded until it is gone.
  standIn(
    home,
    "launchctl",
    `cd; case $1 in
      bootstrap) [ ! -e loaded ] && touch loaded ;;
      bootout) [ -e loaded ] && touch ending ;;
      print) [ -e loaded ] && printf 'job = {\\n\\t${printed}\\n}\\n' &&
        if [ -e ending ]; then rm loaded ending; fi ;;
    esac`,
  );
}
