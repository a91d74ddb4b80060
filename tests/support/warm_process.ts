// The process behind `WarmHome`: warm_process.ts URL_OF_MAIN. For each line on stdin, it runs the
// program's main module as if that had just been started, and answers with a line on stdout.
import module from "node:module";
import { createInterface } from "node:readline";
import { Readable } from "node:stream";
import { format } from "node:util";

const [main] = Deno.args;
const requests = createInterface({ input: Readable.fromWeb(Deno.stdin.readable) });
const answer = console.log;
const { exit, Command } = Deno;
const { registerHooks } = module;
let runs = 0;

// Deno keeps a module for good, so each run asks for a config and its imports by a new name.
registerHooks({
  resolve(specifier, context, next) {
    const found = next(specifier, context);
    const isOurs = found.url.startsWith(new URL(".", main).href);
    const isUsers = !isOurs && /^file:[^?]*$/.test(found.url);
    return isUsers ? { ...found, url: `${found.url}?load=${runs}` } : found;
  },
});

const replace = (object, name, value) =>
  Object.defineProperty(object, name, { value, configurable: true, writable: true });

function feed(input: Uint8Array) {
  replace(Deno.stdin, "readable", new Blob([input]).stream());
  Deno.stdin.readSync = (buffer) => {
    const part = input.subarray(0, buffer.length);
    buffer.set(part);
    input = input.subarray(part.length);
    return part.length || null;
  };
  Deno.stdin.read = (buffer) => Promise.resolve(Deno.stdin.readSync(buffer));
}

async function run({ args, env, cwd, stdin }) {
  const result = { code: 0, stdout: "", stderr: "", isLast: false };
  for (const name of Object.keys(Deno.env.toObject())) Deno.env.delete(name);
  for (const name in env) Deno.env.set(name, env[name]);
  Deno.chdir(cwd);
  replace(Deno, "args", args);
  feed(Uint8Array.fromBase64(stdin));
  for (const [name, method] of [["stdout", "log"], ["stderr", "error"]]) {
    const decoder = new TextDecoder("utf-8", { ignoreBOM: true });
    console[method] = (...values) => result[name] += format(...values) + "\n";
    Deno[name].writeSync = (bytes) => {
      result[name] += decoder.decode(bytes, { stream: true });
      return bytes.length;
    };
  }
  Deno.exit = (code) => result.code = code;

  // The program remembers a client's version, its own import hooks, and what it has warned of.
  // After any of these, the next run needs a new process.
  replace(Deno, "Command", function (program, options) {
    result.isLast ||= options?.args?.includes("--version");
    return new Command(program, options);
  });
  module.registerHooks = (hooks) => {
    result.isLast = true;
    return registerHooks(hooks);
  };
  await import(`${main}?run=${++runs}`);
  result.isLast ||= /\bWARN\b/.test(result.stderr);
  return result;
}

for await (const line of requests) answer(JSON.stringify(await run(JSON.parse(line))));
exit();
