import { serveDashboard } from "../../dashboard/server.ts";
import { print, printNote } from "../../support/stdio.ts";
import { stopSignal } from "../../support/stop_signal.ts";
import type { Command } from "../command.ts";
import { identityOf, settingsOf } from "../context.ts";

export default {
  options: {
    port: { value: "N", help: "On 127.0.0.1 (default: 18791 if it is free; 0 takes any)" },
    as: {
      value: "NAME",
      help: "Who its pings are from (default: $AGENT_WATCHER_AS, then `agent`)",
    },
    "sign-out": { help: "Make every browser sign in again" },
  },
  examples: [
    ["dashboard", "Serve until Ctrl-C; open the address that it prints"],
    ["dashboard --port 8080 --as me", "On another port, sending pings as me"],
  ],
  async run(args): Promise<void> {
    const port = args.integer("port", 0, 65535);
    const settings = await settingsOf(args);
    await serveDashboard({
      settings,
      configFlag: args.text("config"),
      identity: identityOf(args, settings),
      port,
      signOut: args.flag("sign-out"),
      signal: stopSignal(),
      onListen(address): void {
        print(address);
        printNote("Open this address in a browser, and keep it to yourself. Ctrl-C stops.");
      },
    });
  },
} satisfies Command;
