// What every section of the config needs: absolute paths, and the line on which a key stands.
import { compileTemplate, type Template } from "../pings/template/mod.ts";
import { decodeText } from "../support/decode_text.ts";
import { expandPath, homeFolder } from "../support/folders.ts";
import { dirname } from "../support/paths.ts";
import type { Secret } from "../support/secret.ts";
import type { ConfigFile } from "./find.ts";

export type KeyPath = readonly PropertyKey[];

/** Such as `sources.webhook.routes["/ci"].type`. */
export function formatKeyPath(path: KeyPath): string {
  const parts = path.map((key) =>
    typeof key === "string" && /^[a-z_]\w*$/i.test(key) ? `.${key}` : `[${JSON.stringify(key)}]`
  );
  return parts.join("").replace(/^\./, "") || "the config";
}

/** Finds `file:line` for keys by looking for each name after its parent's. It serves both languages. */
export function keyFinder(file: ConfigFile | undefined): (path: KeyPath) => string {
  if (!file) return () => "the starter config";
  const text = decodeText(Deno.readFileSync(file.realPath));
  return (path) => {
    let at = -1;
    for (const key of path) {
      // Which item of a list is meant cannot be told this way.
      if (typeof key !== "string") break;
      const pattern = new RegExp(`(?<![\\w/.-])${RegExp.escape(key)}["']?\\s*[:(]`, "g");
      pattern.lastIndex = at + 1;
      const found = pattern.exec(text);
      if (!found) break;
      at = found.index;
    }
    return at < 0 ? file.path : `${file.path}:${text.slice(0, at).split("\n").length}`;
  };
}

/** What each section needs to turn its keys into a part's settings. */
export interface Resolver {
  /** Relative paths start in the config's folder. */
  absolute(path: string): string;
  secret(secret: Secret): Secret;
  /** `file:line` of a key, for the log. */
  placeOf(path: KeyPath): string;
}

export function resolverFor(file: ConfigFile | undefined): Resolver {
  const absolute = (path: string): string =>
    expandPath(path, file ? dirname(file.realPath) : homeFolder());
  return {
    absolute,
    secret: (secret) => "file" in secret ? { file: absolute(secret.file) } : secret,
    placeOf: keyFinder(file),
  };
}

export function compileIfText(value: unknown): Template | undefined {
  return typeof value === "string" ? compileTemplate(value) : undefined;
}
