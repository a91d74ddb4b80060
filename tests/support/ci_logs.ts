// A tool's output as each forge's runner would log it, amid set-up, clean-up and harmless noise.

const WORDS =
  "parser cache router session billing upload queue socket locale theme search export ledger avatar mailer"
    .split(" ");

/** Lines that speak of errors and failures where nothing is wrong. Few of them are alike. */
export function noise(count: number, start = 0): string[] {
  return Array.from({ length: count }, (_, index) => {
    const n = start + index;
    const [a, b] = [WORDS[n * 7 % 15], WORDS[Math.floor(n / 13) % 15]];
    const lines = [
      `  ✓ ${a} reports an error when the ${b} fails (${n % 90} ms)`,
      `ok ${n} - ${a} throws TypeError: ${b} is missing`,
      `Downloading ${a}-error-${b}@1.${n % 40}.0`,
      `   Compiling ${a}_failure v0.${n % 30}.1`,
      `npm warn deprecated ${a}-${b}@2.${n % 9}.0: fails with an error on old systems`,
      `[INFO] ${a}: ${b} failover is ready, 0 errors, 0 failed`,
      `src/${a}/${b}.c:${n % 400}:5: warning: unused variable 'error' [-Wunused-variable]`,
      `tests/test_${a}.py::test_${b}_error_is_raised PASSED [ ${n % 100}%]`,
      `12:00:${n % 60} ERROR worker ${n}: simulated outage, will try again`,
      `copied assets/errors/${a}-${b}-failed.html`,
      `Receiving ${a}: 10%\rReceiving ${a}: 60%\rReceiving ${a}: 100%, done.`,
      `--- PASS: Test_${a}_FailsOnError_${b} (0.00s)`,
      `the ${a} retries after an error, and the ${b} did not fail`,
    ];
    return lines[n % lines.length];
  });
}

export const PLACES = {
  early: (output: string[]) => [...noise(5), ...output, ...noise(4000, 5)],
  middle: (output: string[]) => [...noise(9000), ...output, ...noise(9000, 9000)],
  last: (output: string[]) => [...noise(4000), ...output],
};

const stamped = (lines: string[]) =>
  lines.map((line, n) => `2026-05-06T12:00:${10 + n % 50}.${1000000 + n}Z ${line}\n`).join("");

function gitlabLines(command: string, output: string[]): string[] {
  const section = (name: string, title: string, lines: string[]) => [
    `section_start:1778068800:${name}\r\x1b[0K\x1b[0K\x1b[36;1m${title}\x1b[0;m`,
    ...lines,
    `section_end:1778068801:${name}\r\x1b[0K`,
  ];
  return [
    "\x1b[0KRunning with gitlab-runner 18.0.0 (SET-UP)\x1b[0;m",
    ...section("prepare_executor", "Preparing", ["ERROR: SET-UP could not use the image cache"]),
    ...section("get_sources", "Getting source", ["SET-UP fetches the changes"]),
    ...section("step_script", "Executing the job's script", [
      "\x1b[32;1m$ ./install SET-UP\x1b[0;m",
      ...noise(50),
      `\x1b[32;1m$ ${command}\x1b[0;m`,
      ...output,
    ]),
    ...section("after_script", "Running after_script", [
      "\x1b[32;1m$ ./stop CLEAN-UP\x1b[0;m",
      "error: CLEAN-UP found nothing to stop",
    ]),
    ...section("cleanup_file_variables", "CLEAN-UP of the folder", []),
    "\x1b[31;1mERROR: Job failed: exit code 1",
    "\x1b[0;m",
  ];
}

/** What is not the failing step's says `SET-UP` or `CLEAN-UP`. */
export const RUNNERS = {
  github: (command: string, output: string[]) =>
    "\ufeff" + stamped([
      "Current runner version: SET-UP",
      "##[group]Run actions/checkout@v4",
      "with:",
      "  fail-on-error: SET-UP",
      "##[endgroup]",
      "[command]/usr/bin/git fetch SET-UP",
      "error: SET-UP could not lock the config, trying again",
      `##[group]Run ${command}`,
      `\x1b[36;1m${command}\x1b[0m`,
      "shell: /usr/bin/bash -e {0}",
      "env:",
      "  STAGE: SET-UP",
      "##[endgroup]",
      ...output,
      "##[error]Process completed with exit code 1.",
      "##[group]Run actions/upload-artifact@v4",
      "##[endgroup]",
      "CLEAN-UP uploads the report of failed tests",
      "Post job cleanup.",
      "fatal: CLEAN-UP found no submodule",
      "Cleaning up orphan processes",
    ]),
  gitlab: (command: string, output: string[]) => gitlabLines(command, output).join("\n"),
  // A line that was written in two pieces is logged as two.
  "gitlab with stamps": (command: string, output: string[]) =>
    stamped(
      gitlabLines(command, output).flatMap((line, n) =>
        n % 3 ? [`01O ${line}`] : [`01O ${line.slice(0, 9)}`, `01O+${line.slice(9)}`]
      ),
    ),
  gitea: (command: string, output: string[]) =>
    stamped([
      "runner(version:v0.2.11) received task 7 of job SET-UP",
      "🚀  Start image=SET-UP",
      "  🐳  docker pull image=SET-UP",
      "⭐ Run Main actions/checkout@v4",
      "::group::Fetching SET-UP",
      "error: SET-UP could not lock the config, trying again",
      "::endgroup::",
      "  ✅  Success - Main actions/checkout@v4",
      `⭐ Run Main ${command}`,
      ...output,
      `  ❌  Failure - Main ${command}`,
      "exitcode '1': failure",
      "⭐ Run Post actions/checkout@v4",
      "fatal: CLEAN-UP found no submodule",
      "Cleaning up container for job test",
      "🏁  Job failed",
    ]),
};
