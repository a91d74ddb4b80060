import type { DatabaseSync } from "node:sqlite";
import { formatDuration } from "../../support/format.ts";
import type { LiveSession } from "../../control/delivery/session_pings.ts";
import { formatTable } from "../table.ts";
import { AGENT, idColumn, PROJECT, screenWidth, STATUS, TITLE } from "./columns.ts";

function statusText({ status, end_reason }: LiveSession): string {
  return status === "ended" && end_reason === "killed" ? "ended (killed)" : status;
}

export function statusTable(db: DatabaseSync, sessions: LiveSession[]): string {
  return formatTable<LiveSession>(sessions, [
    idColumn(db),
    AGENT,
    PROJECT,
    { ...STATUS, text: statusText },
    { title: "FOR", text: ({ status_seconds }) => formatDuration(status_seconds), align: "right" },
    { title: "TOOL", text: ({ current_tool }) => current_tool ?? "-" },
    {
      title: "PINGS",
      text: ({ open_pings }) => String(open_pings || "-"),
      align: "right",
      style: ({ open_pings }) => open_pings > 0 ? "yellow" : undefined,
    },
    TITLE,
  ], screenWidth());
}
