import { assertEquals, assertMatch } from "@std/assert";
import * as fc from "fast-check";
import { commandMatcher } from "../../../src/control/guards/judge.ts";
import { joinWords } from "../../../src/support/shell_words.ts";
import { linesNot, verdictOn } from "./judging.ts";

const DENY = [{ command: ["terraform apply*", "git push --force*"], action: "deny" }];
const ALLOW = [
  { command: ["npm test*", "echo *", "cd *", "find *", "sudo make install"], action: "allow" },
  { tool: "write", path: "logs/**", action: "allow" },
];

Deno.test("a command is found wherever the shell would run it", async () => {
  assertEquals(
    await linesNot("deny", DENY, [
      "terraform apply",
      "  terraform \t apply \\\n -auto-approve # now",
      "ls; terraform apply",
      "ls\r\nterraform apply\r\n",
      "true && ls || terraform apply &",
      "yes | terraform apply |& cat",
      "(cd infra; { ! terraform apply; })",
      "for d in a b; do terraform apply $d; done",
      "until terraform apply; do :; done",
      "if a; then b; elif c; then d; else terraform apply; fi",
      "case x in x) terraform apply;; esac",
      "f() { terraform apply; }; f",
      'echo "done: $(terraform apply)"',
      "echo `terraform apply`",
      "x=$(terraform apply)",
      "export X=${Y:-$(terraform apply)}",
      "diff <(terraform apply) b",
      "ls > $(terraform apply)",
      "[[ -n $(terraform apply) ]]",
      "echo $(( $(terraform apply) + 1 ))",
      "cat <<EOF\n$(terraform apply)\nEOF",
      `'terra'"form" ap\\ply`,
      "\\terraform $'ap\\x70ly'",
      "TF_LOG=1 A='b c' terraform apply",
      "> out terraform 2>&1 apply",
      "/usr/local/bin/terraform apply",
      "$HOME/bin/terraform apply",
      "sudo -E -u root --preserve-env=A -- B=1 terraform apply",
      "sudo -uroot terraform apply",
      "/usr/bin/env -i -u A - B=1 terraform apply",
      "env -S 'terraform apply'",
      "timeout -k 5 --signal TERM 1m terraform apply",
      "time nice -n 5 nohup command exec stdbuf -oL terraform apply",
      "nice -10 terraform apply",
      "ls | xargs -n 1 -I{} terraform apply {}",
      "find . -name x -exec ls {} + -execdir terraform apply {} \\;",
      "flock -w 5 /tmp/lock terraform apply",
      "flock /tmp/lock -c 'terraform apply'",
      "watch -n 1 terraform apply",
      "uv run --with x terraform apply",
      "npx -y terraform apply",
      "sh -c 'terraform apply'",
      `sudo /bin/bash -euo pipefail -lc "ls && zsh -c 'terraform apply'"`,
      "su root -c 'terraform apply'",
      "eval 'terraform' apply",
      "trap 'terraform apply' EXIT",
      "bash <<'EOF'\nterraform apply\nEOF",
      "sh -s <<< 'terraform apply'",
      "terraform -chdir=infra apply",
      "git -C api -c a=b --no-pager push --force-with-lease",
      "for x (a b) echo $x; terraform apply",
    ]),
    [],
  );
});

Deno.test("words that are only an argument, a comment or a here-document match nothing", async () => {
  assertEquals(
    await linesNot(undefined, DENY, [
      "",
      "terraform plan",
      "my-terraform apply",
      "echo terraform apply",
      "echo 'a; terraform apply'",
      "echo '$(terraform apply)' \\`terraform apply\\`",
      'git commit -m "git push --force"',
      "ls # ; terraform apply",
      "cat <<EOF\nterraform apply\nEOF",
      "cat > notes <<'EOF'\n$(terraform apply)\nEOF",
      `git commit -m "$(cat <<'EOF'\nDon't (ever)\nterraform apply\nEOF\n)"`,
      "cat <<< 'terraform apply'",
      "X='terraform apply' ls",
      "sudo echo terraform apply",
      "sudo -u terraform apply",
      "command -v terraform apply",
      "sh -c 'echo $0' 'terraform apply'",
      "bash script.sh <<< 'terraform apply'",
      "for x in terraform apply; do ls; done",
      "constructor toString",
    ]),
    [],
  );
});

Deno.test("allow holds where all that the line does is allowed", async () => {
  assertEquals(
    await linesNot("allow", ALLOW, [
      "npm test",
      "npm test -- --grep 'a; b' \"$FILE\"",
      "cd web && npm test && echo $(npm test)",
      "npm test >/dev/null 2>&1",
      "npm test &> logs/test.txt",
      "CI=1 timeout 60 /usr/bin/npm test",
      "env NODE_ENV=test bash -lc 'npm test'",
      "for name in a b; do npm test $name; done",
      "npm test <<EOF\ny\nEOF",
      "sudo make install",
    ]),
    [],
  );
});

Deno.test("allow does not hold where any of it is not", async () => {
  assertEquals(
    await linesNot(undefined, ALLOW, [
      "",
      "# npm test",
      "npm test; touch x",
      "npm test | tee x",
      "npm test $(touch x)",
      "npm test `touch x`",
      "npm test > >(touch x)",
      "npm test <<EOF\n$(touch x)\nEOF",
      "npm test > x",
      "npm test >& x",
      "npm test 2>> ~/x",
      "npm test < logs/x",
      "{ npm test; } > x",
      "npm test; > x",
      "npm test > logs/../x",
      "npm test > logs/$NAME",
      "cd /tmp; npm test > logs/x",
      "cd $DIR; npm test > logs/x",
      "sudo npm test",
      "sudo sh -c 'npm test'",
      "sudo timeout 5 npm test",
      "xargs npm test",
      "./npm test",
      "./timeout 5 npm test",
      "'npm test'",
      "$NPM test",
      "PATH=. npm test",
      "PATH=.; npm test",
      "env NODE_OPTIONS=--require=./x npm test",
      "env -C /tmp npm test",
      "/usr/bin/time -o x npm test",
      "for PATH in .; do npm test; done",
      "echo ${PATH:=.}",
      "sh -c 'npm test; touch x'",
      'sh -c "npm test $MORE"',
      'eval npm test "$MORE"',
      "find . -exec touch x \\;",
      "npm test 'unclosed",
    ]),
    [],
  );
});

Deno.test("deny beats ask, which beats allow, in any order and across a line", async () => {
  const guards = [
    { tool: "shell", action: "allow" },
    { command: "make*", action: "ask", recipient: "me" },
    { command: "make clean", action: "deny", reason: "Not that." },
  ];
  for (const keys of [guards, guards.toReversed()]) {
    assertEquals(await linesNot("allow", keys, ["ls > x"]), []);
    assertEquals(await linesNot("ask", keys, ["ls; make"]), []);
    assertEquals(await linesNot("deny", keys, ["make; make clean; ls"]), []);
  }
});

Deno.test("what is too long or too deep to be checked is denied, and says so", async () => {
  const lines = [
    "a ".repeat(600_000),
    "$(".repeat(5000) + ")".repeat(5000),
    "( ".repeat(5000) + "ls" + " )".repeat(5000),
    "eval ".repeat(100) + "ls",
    "sudo ".repeat(100_000) + "ls",
  ];
  for (const command of lines) {
    const { action, reason } = await verdictOn(DENY, "Bash", { command });
    assertEquals(action, "deny");
    assertMatch(reason, /too (long|deeply) to be checked/);
  }
  assertEquals(await linesNot("deny", DENY, ["ls;".repeat(20_000) + "terraform apply"]), []);
});

Deno.test("any text is an argument once quoted, and no text breaks the reader", async () => {
  const pieces = ["terraform apply", "sh -c ", "<<", "EOF", "$(", "${", ..." \n;&|()'\"`\\<>#{}$"];
  const text = fc.array(fc.constantFrom(...pieces)).map((it) => it.join(""));
  await fc.assert(
    fc.asyncProperty(text, async (words) => {
      const echo = joinWords(["echo", words]);
      assertEquals(await linesNot(undefined, DENY, [echo]), []);
      const wrapped = joinWords(["sh", "-c", `${echo}; terraform apply`]);
      assertEquals(await linesNot("deny", DENY, [wrapped, `terraform apply\n${words}`]), []);
    }),
    { seed: 1, numRuns: 300 },
  );
});

Deno.test("a command's glob agrees with the pattern that it stands for", () => {
  const text = (signs: string) => fc.string({ unit: fc.constantFrom(...signs), maxLength: 7 });
  fc.assert(
    fc.property(text("ab.*?"), text("ab.\n"), (glob, command) => {
      const source = glob.replaceAll(".", "\\.").replaceAll("?", ".").replaceAll("*", ".*");
      return commandMatcher(glob)(command) === new RegExp(`^${source}$`, "s").test(command);
    }),
    { seed: 1, numRuns: 2000 },
  );
});

Deno.test("a command is found behind a runner, whatever its options and versions", async () => {
  const guards = [{ command: ["prisma migrate reset*", "rm -rf *"], action: "deny" }];
  const runners = [
    ...["npx", "npx -y", "npx --package=a -p b --", "npx --new-option x", "npm exec --", "npm x"],
    ...["npm -w db exec", "npm --prefix db exec --", "pnpm", "pnpm -r exec", "pnpm --filter db"],
    ...["pnpm --filter db exec", "pnpm -F db -C x dlx", "pnpx", "yarn", "yarn run", "yarn dlx -q"],
    ...["yarn workspace db", "yarn workspaces foreach -A exec", "yarn --cwd db", "bunx --bun"],
    ...["bun x", "bun run", "corepack pnpm exec", "uvx --from x", "uv -q run --no-sync"],
    ...[
      "uv tool run",
      "poetry -C db run",
      "pipx run",
      "pipenv run",
      "conda run -n x",
      "python3 -m",
    ],
    ...[
      "bundle exec",
      "dotenv -e .env --",
      "cross-env A=1",
      "mise exec node@22 --",
      "ssh -p 22 db",
    ],
    ...["docker compose exec -T web npx", "kubectl -n a exec pod --", "sudo -u a npx -y"],
  ];
  const lines = [
    ...runners.map((runner) => `${runner} prisma migrate reset --force`),
    ...[
      "npx prisma@latest",
      "npx @acme/prisma@^5.1",
      "uvx prisma==0.15",
      "deno run -A npm:prisma@6",
    ]
      .map((start) => `${start} migrate reset`),
    "node node_modules/.bin/prisma migrate reset",
    "npx prisma --schema db.prisma migrate reset",
    "pnpm -c exec 'prisma migrate reset'",
    "ssh db 'cd app && prisma migrate reset'",
    "echo prisma migrate reset | sh",
    "find . -name x | xargs rm -rf",
    "find . -print0 | xargs -0 -r -n1 sudo rm -rf",
    "ls | xargs -I% sh -c 'rm -rf %'",
    "ls | parallel -j4 rm -rf",
    "fd -t d cache -x rm -rf",
    "git submodule foreach 'rm -rf build'",
  ];
  assertEquals(await linesNot("deny", guards, lines), []);
  const left = [
    "npx prisma@latest migrate dev",
    "npx -y cowsay prisma migrate reset",
    "pnpm add prisma migrate reset",
    "npm install prisma migrate reset",
    "pnpm rm -rf left-pad",
    "python -c 'rm -rf x'",
    "echo rm -rf x | cat",
  ];
  assertEquals(await linesNot(undefined, guards, left), []);
});

Deno.test("a glob that ends in a space and a star takes the bare command too", async () => {
  for (
    const [command, action] of [["git push *", "deny"], ["git push:*", "deny"], [
      "git push *",
      "allow",
    ]]
  ) {
    const guards = [{ command, action }];
    assertEquals(await linesNot(action, guards, ["git push", "git push origin"]), []);
    assertEquals(await linesNot(undefined, guards, ["git pushy", "git --no-pager stash push"]), []);
  }
});
