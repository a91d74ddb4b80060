import type { Context } from "hono";
import { getCookie } from "hono/cookie";
import type { Child } from "hono/jsx";
import type { ContentfulStatusCode } from "hono/utils/http-status";
import type { ResolvedConfig } from "../config/resolved.ts";
import { UsageError } from "../support/errors.ts";
import type { Machine, Overview } from "./data/machine.ts";
import { Layout, type View } from "./views/layout.tsx";

/** What every route is given. */
export interface Tools {
  machine: Machine;
  /** The path that every page is under. */
  home: string;
  /** Who a ping sent from the page is from. */
  identity: string;
  /** The config as it is now, fixes and all. */
  loadConfig(): Promise<ResolvedConfig>;
}

export interface Env {
  Variables: { tools: Tools };
}

interface Page {
  title: string;
  view?: View;
  content: Child;
  status?: ContentfulStatusCode;
}

export type PageBuilder = (c: Context<Env>, overview: Overview) => Page | Promise<Page>;

/** A handler that answers with a page inside the layout. */
export function page(build: PageBuilder): (c: Context<Env>) => Promise<Response> {
  return async (c) => {
    const { machine, home, identity } = c.var.tools;
    const overview = await machine.overview();
    const { content, status, ...head } = await build(c, overview);
    const frame = { ...head, home, identity, overview, theme: getCookie(c, "theme") };
    return await c.html(<Layout {...frame}>{content}</Layout>, status);
  };
}

/** A query's parameter that must be one of `choices`, or else absent. */
export function choiceOf<Choice extends string>(
  c: Context,
  name: string,
  choices: readonly Choice[],
): Choice | undefined {
  const given = c.req.query(name) || undefined;
  if (given === undefined || choices.includes(given as Choice)) return given as Choice | undefined;
  throw new UsageError(`${name} takes ${choices.join(", ")}, not "${given}"`);
}

/** A query's parameter that counts from 1, or else is absent. */
export function ordinalOf(c: Context, name: string): number | undefined {
  const given = c.req.query(name);
  if (!given) return undefined;
  if (/^[1-9]\d{0,11}$/.test(given)) return Number(given);
  throw new UsageError(`${name} takes a whole number, 1 or more, not "${given}"`);
}
