import { ROOT } from "../../tests/support/home.ts";

/** Runs a benchmark that starts real coding agents, as cut off from the world as their tests are. */
export async function benchWithClients(name: string, ...args: string[]): Promise<void> {
  const { success } = await new Deno.Command(`${ROOT}/tests/outside/clients/isolated`, {
    args: ["scripts/deno", "run", "-q", "-P", `tests/outside/clients/bench/${name}.ts`, ...args],
  }).spawn().status;
  if (!success) throw new Error("its run failed");
}
