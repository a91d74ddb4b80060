import { extname } from "../support/paths.ts";
import type { Context } from "hono";
import idiomorph from "idiomorph/dist/idiomorph.min.js" with { type: "text" };
import { unlessMissing } from "../support/errors.ts";
import { assetUrl } from "../support/own_files.ts";

const TYPES: Record<string, string> = {
  ".css": "text/css; charset=utf-8",
  ".js": "text/javascript; charset=utf-8",
  ".svg": "image/svg+xml",
};

/** Serves one file of `assets/`, as it is: there is no build step. */
export function serveAsset(c: Context): Response {
  const name = c.req.param("name") ?? "";
  if (name === "idiomorph.js") return c.body(idiomorph, 200, { "Content-Type": TYPES[".js"] });
  const bytes = /^\w{1,40}\.(css|js|svg)$/.test(name) &&
    unlessMissing(() => Deno.readFileSync(assetUrl(`./assets/${name}`, import.meta.url)));
  if (!bytes) return c.text("There is no such file.", 404);
  return c.body(bytes, 200, { "Content-Type": TYPES[extname(name)] });
}
