import { Home } from "../../tests/support/home.ts";
import { waitFor } from "../../tests/support/wait.ts";
import { alternate, millisecondsOf, report } from "./measure.ts";

const FILES = 10_000;
const BARE_LOOP = `for (const { name } of [...Deno.readDirSync("incoming")]) {
  Deno.readTextFileSync("incoming/" + name);
  Deno.removeSync("incoming/" + name);
}`;

/** From the start of the process to an empty folder. */
async function drain(start: (home: Home) => unknown, pingsWanted: number): Promise<number> {
  await using home = new Home();
  home.configure();
  const nameOf = (i: number): string => `incoming/${String(i).padStart(5, "0")}.json`;
  for (let i = 0; i < FILES; i++) {
    home.write(nameOf(i), JSON.stringify({ recipient: "bob", type: "INFO", payload: `file ${i}` }));
  }
  await home.spawn(["sync"]).exited;
  const time = await millisecondsOf(async () => {
    await start(home);
    // Listing a full folder would compete with the work.
    await waitFor("the last file to go", () => !home.has(nameOf(FILES - 1)));
    await waitFor(
      "an empty folder",
      () => [...Deno.readDirSync(home.path("incoming"))].length === 0,
    );
  });
  const pings = home.pings("bob").length;
  if (pings !== pingsWanted) throw new Error(`${FILES} drop files gave ${pings} pings`);
  return time;
}

export async function benchDrops(): Promise<void> {
  const runBare = (home: Home): Promise<number> =>
    home.spawn([Deno.execPath(), "run", "-A", home.write("bare.js", BARE_LOOP)]).exited;
  const times = await alternate({
    ours: () => drain((home) => home.start([]), FILES),
    theirs: () => drain(runBare, 0),
  });
  const work = "Draining 10,000 drop files";
  report({ work, unit: "ms", ...times, peer: "a bare Deno loop", target: { atMost: 3 } });
}
