// How a module reaches the program's other files. Each takes a relative name and `import.meta.url`.
// The build finds them by those calls, so the name is a literal, or a template whose one `${…}`
// stands for a part of one file's or folder's name. In a bundle, scripts/bundle/own_files.ts takes
// this file's place.

/** What the build knows of a bundle. */
interface Build {
  /** A digest of all that went into it. */
  id: string;
  /** Where its releases are, or empty. */
  releaseUrl: string;
}

/** Undefined where the program runs from source. */
export const BUILD: Build | undefined = undefined;

/** The folder above `src/`. */
export const PROGRAM_ROOT: URL = new URL("../../", import.meta.url);

/**
 * Imports a module when it is first needed: `load<typeof import("./x.ts")>("./x.ts", import.meta.url)`.
 * Deno reads the whole graph behind a literal `import()` at start-up, used or not.
 */
export function load<Module>(name: string, from: string): Promise<Module> {
  return import(moduleUrl(name, from).href);
}

/** Where a module is, for a worker to start from. */
export function moduleUrl(name: string, from: string): URL {
  return new URL(name, from);
}

/** Where to read a file that ships with the program. No other program can read it there. */
export function assetUrl(name: string, from: string): URL {
  return new URL(name, from);
}
