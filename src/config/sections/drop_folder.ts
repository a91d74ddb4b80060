import * as z from "zod";
import type { Resolver } from "../resolver.ts";
import { named, section, text } from "../schema_parts.ts";
import { AGENT_PING } from "../starter.ts";

const POLL_SECONDS = 30;

export const dropFolder = named(
  "DropFolderSource",
  section({
    path: text.optional().describe(`@default "${AGENT_PING.dropFolder}"`),
    poll_fallback_seconds: z.number().nonnegative().optional().describe(
      `How often to look even with no event from the file system. @default ${POLL_SECONDS}`,
    ),
  }),
);

export function resolveDropFolder(
  keys: z.output<typeof dropFolder>,
  { absolute }: Resolver,
): { path: string; pollSeconds: number } {
  return {
    path: absolute(keys.path ?? AGENT_PING.dropFolder),
    pollSeconds: keys.poll_fallback_seconds || POLL_SECONDS,
  };
}
