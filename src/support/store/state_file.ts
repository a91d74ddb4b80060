import { writeFileAtomic } from "../atomic_file.ts";
import { readRegularText } from "../files.ts";

const FORMAT_VERSION = 1;

/** A small JSON file in `state_dir`. One that is missing, damaged or of another version is absent. */
export function readState<State>(path: string): State | undefined {
  try {
    const { v, ...state } = JSON.parse(readRegularText(path));
    return v === FORMAT_VERSION ? state : undefined;
  } catch {
    return undefined;
  }
}

export function writeState(path: string, state: object): void {
  const text = JSON.stringify({ v: FORMAT_VERSION, ...state });
  writeFileAtomic(path, text, { mode: 0o600, durable: false });
}
