import { setFlagsFromString } from "node:v8";
import { runInNewContext } from "node:vm";

/** Full collections, with a turn between them so that finalizers run. */
export async function collectGarbage() {
  setFlagsFromString("--expose-gc");
  const gc = runInNewContext("gc");
  for (let round = 0; round < 3; round++) {
    await new Promise((resolve) => setTimeout(resolve));
    gc();
  }
}
