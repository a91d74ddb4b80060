// Most clients have a setting that turns hooks off. Ours are then in place, and never run.

import { tildePath } from "../../support/folders.ts";
import { type ExtraFile, peek } from "../extras/extra.ts";
import type { Key } from "./document.ts";

/** Why a client does not run our hooks, and what to do about it. */
export interface HooksOff {
  cause: string;
  fix: string;
  /** Set where the user has yet to take a usual step, or where some sessions still run them. */
  isUncertain?: boolean;
}

/** One of a client's settings files. A managed one is an administrator's. */
export type Layer = ExtraFile & { isManaged?: boolean };

export function managed(file: ExtraFile): Layer {
  return { ...file, isManaged: true };
}

/** The switch at `key`, if `isOff` holds for the first of `layers` that sets it. */
export function switchIn(
  layers: readonly Layer[],
  key: Key,
  isOff: (value: unknown) => boolean = (value) => value === true,
): HooksOff[] {
  const layer = layers.find((it) => peek(it, key) !== undefined);
  if (!layer || !isOff(peek(layer, key))) return [];
  const [name, path] = [key.join("."), tildePath(layer.path)];
  const fix = layer.isManaged
    ? `Ask whoever manages this machine to take ${name} out of ${path}.`
    : `Take ${name} out of ${path}, then start a new session.`;
  return [{ cause: `${name} is set in ${path}`, fix }];
}

/** As `switchIn`, for a switch that no other layer can turn back. */
export function switchInAny(...[layers, ...rest]: Parameters<typeof switchIn>): HooksOff[] {
  return layers.flatMap((layer) => switchIn([layer], ...rest));
}

export function isTruthy(value: unknown): boolean {
  return /^(1|true|yes|on)$/i.test(`${value}`);
}

/** Those of these variables that are set in this shell. */
export function switchInShell(...names: string[]): HooksOff[] {
  return names.filter((name) => isTruthy(Deno.env.get(name))).map((name) => ({
    cause: `$${name} is set`,
    fix: `Start it from a shell in which ${name} is not set.`,
  }));
}
