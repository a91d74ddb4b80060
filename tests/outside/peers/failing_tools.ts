// Small projects with one fault each, the command that trips over it, and what must be told of it.
import { ROOT } from "../../support/home.ts";

const TOOLS = `${ROOT}/.cache/failing-tools`;
const NPM = ["typescript@5.9.3", "eslint@9.39.1", "jest@30.2.0", "mocha@11.7.5"];
const PIP = ["pytest==8.4.2"];

const many = (line: (n: number) => string, count = 40) =>
  Array.from({ length: count }, (_, n) => line(n)).join("");

/** The failing test is on line 42, between forty on each side that pass. */
const jsTests = (first: string, test: string, passing: string, failing: string) =>
  `${first}\n` + many((n) => `${test}("reports error ${n}", () => { ${passing}; });\n`) +
  `${test}("adds the tax", () => { ${failing}; });\n` +
  many((n) => `${test}("survives failure ${n}", () => { ${passing}; });\n`);

const nodeTests = jsTests(
  'import test from "node:test"; import assert from "node:assert";',
  "test",
  "assert.ok(1)",
  'assert.strictEqual(107, 119, "the total is off")',
);
const pythonTests = "import unittest\nclass Cart(unittest.TestCase):\n" +
  many((n) => `    def test_a_error_${n}(self): pass\n`) +
  "    def test_tax(self):\n        self.assertEqual(107, 119)\n" +
  many((n) => `    def test_z_failure_${n}(self): pass\n`);
const cSource = "int main(void) {\n" + many((n) => `  int error_${n};\n`) + "  return totl;\n}\n";

export interface FailingTool {
  command: string;
  files: Record<string, string>;
  told: (string | RegExp)[];
  /** A program that CI does not install. */
  needs?: string;
}

export const FAILING_TOOLS: Record<string, FailingTool> = {
  "node's test runner": {
    command: "node --test --test-reporter=spec",
    files: { "cart.test.mjs": nodeTests },
    told: ["adds the tax", "cart.test.mjs:42", "the total is off"],
  },
  "node's test runner, as TAP": {
    command: "node --test --test-reporter=tap",
    files: { "cart.test.mjs": nodeTests },
    told: ["adds the tax", "cart.test.mjs:42", "the total is off"],
  },
  tsc: {
    command: "tsc --noEmit --lib es5 cart.ts",
    files: { "cart.ts": 'const error = 1;\nconst total: number = "many";\n' },
    told: [/cart\.ts(\(2,|:2:)/, "Type 'string' is not assignable to type 'number'"],
  },
  eslint: {
    command: "eslint .",
    files: {
      "eslint.config.mjs":
        'export default [{ rules: { "no-undef": "error", "no-unused-vars": "warn" } }];',
      "basket.js": many((n) => `const failure${n} = 1;\n`),
      "cart.js": many((n) => `const error${n} = 1;\n`) + "totl();\n",
    },
    told: ["cart.js", "41:1", "'totl' is not defined"],
  },
  "deno test": {
    command: "deno test --no-check --no-config",
    files: {
      "cart_test.ts": jsTests("", "Deno.test", "1", 'throw new RangeError("the total is off")'),
    },
    told: ["adds the tax", "cart_test.ts:42", "the total is off"],
  },
  "go test": {
    command: "go test -v -vet=off ./...",
    files: {
      "go.mod": "module cart\n",
      "cart_test.go": 'package cart\nimport "testing"\n' +
        many((n) =>
          `func TestError${n}(t *testing.T) { t.Log("saw the error that it should") }\n`
        ) +
        'func TestTax(t *testing.T) { t.Errorf("the total is %d, not 119", 107) }\n' +
        many((n) => `func TestFailure${n}(t *testing.T) {}\n`),
    },
    told: ["TestTax", "cart_test.go:43", "the total is 107, not 119"],
  },
  "a C compiler": {
    command: "cc -Wall -c cart.c",
    files: { "cart.c": cSource },
    told: ["cart.c:42", /totl. undeclared/],
  },
  make: {
    command: "make",
    files: { Makefile: "all:\n\t@echo checking for errors\n\tcp prices.csv out.csv\n" },
    told: ["Makefile:3", /prices\.csv.: No such file/],
  },
  "Python's unittest": {
    command: "python3 -m unittest -v",
    files: { "test_cart.py": pythonTests },
    told: ["test_tax", 'test_cart.py", line 44', "107 != 119"],
  },
  pytest: {
    command: "python3 -m pytest -v",
    files: { "test_cart.py": pythonTests },
    told: ["test_tax", "test_cart.py:44", "107 != 119"],
  },
  jest: {
    command: "jest --verbose",
    files: {
      "package.json": "{}",
      "cart.test.js": jsTests("", "test", "expect(1).toBe(1)", "expect(107).toBe(119)"),
    },
    told: ["adds the tax", "cart.test.js:42", "Expected: 119", "Received: 107"],
  },
  mocha: {
    command: "mocha cart.js",
    files: { "cart.js": jsTests("", "it", "1", 'require("assert").deepStrictEqual([107], [119])') },
    told: ["adds the tax", "cart.js:42", "107", "119"],
  },
  "cargo test": {
    command: "cargo test --offline --lib",
    needs: "cargo",
    files: {
      "Cargo.toml": '[package]\nname = "cart"\nversion = "0.1.0"\nedition = "2021"\n',
      "src/lib.rs": many((n) => `#[test] fn an_error_${n}() {}\n`) +
        '#[test] fn tax() { assert_eq!(107, 119, "the total is off"); }\n',
    },
    told: ["tax", "src/lib.rs:41", "the total is off", "left: 107"],
  },
};

export function installTools(): void {
  const script = `test "$(cat "$1/installed" 2>&1)" = "$2 $3" || {
    npm install --prefix "$1" --ignore-scripts --no-audit --no-fund --loglevel=error $2 &&
    python3 -m venv --clear "$1/venv" && "$1/venv/bin/pip" install -q $3 &&
    echo "$2 $3" >"$1/installed"; }`;
  const args = ["-c", script, "sh", TOOLS, NPM.join(" "), PIP.join(" ")];
  if (!new Deno.Command("sh", { args, stderr: "inherit" }).outputSync().success) {
    throw new Error("cannot install the tools that are to fail");
  }
}

/** What it printed on both streams. */
export async function fail({ command, files }: FailingTool, hasColour: boolean): Promise<string[]> {
  const cwd = Deno.makeTempDirSync({ prefix: "aw-fail-" });
  try {
    Deno.mkdirSync(`${cwd}/src`);
    for (const [name, text] of Object.entries(files)) {
      Deno.writeTextFileSync(`${cwd}/${name}`, text);
    }
    const deno = Deno.execPath().replace(/\/[^/]*$/, "");
    const env = {
      HOME: cwd,
      TMPDIR: `${cwd}/src`,
      PATH: `${TOOLS}/node_modules/.bin:${TOOLS}/venv/bin:${deno}:${Deno.env.get("PATH")}`,
      RUSTUP_HOME: Deno.env.get("RUSTUP_HOME") ?? `${Deno.env.get("HOME")}/.rustup`,
      GOCACHE: `${TOOLS}/go`,
      CI: "true",
      ...hasColour ? { FORCE_COLOR: "1", CARGO_TERM_COLOR: "always" } : { NO_COLOR: "1" },
    };
    const args = ["-c", `${command} 2>&1`];
    const { code, stdout } = await new Deno.Command("sh", { args, cwd, env, clearEnv: true })
      .output();
    const output = new TextDecoder().decode(stdout);
    if (code === 0 || code === 127) throw new Error(`${command} did not fail as meant:\n${output}`);
    return output.split("\n");
  } finally {
    Deno.removeSync(cwd, { recursive: true });
  }
}
