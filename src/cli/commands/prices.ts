import { describeAge, forgetRefreshedList, pricesAge } from "../../activity/journal/price_list.ts";
import { UsageError } from "../../support/errors.ts";
import { counted } from "../../support/format.ts";
import { load } from "../../support/own_files.ts";
import { print, printJson, printNote } from "../../support/stdio.ts";
import { type Command, JSON_OPTION } from "../command.ts";
import { settingsOf } from "../context.ts";

export default {
  options: {
    refresh: { help: "Download today's list prices, and use them from now on" },
    from: { value: "FILE", help: "Take them from this file or URL" },
    reset: { help: "Go back to the built-in prices" },
    ...JSON_OPTION,
  },
  examples: [
    ["prices", "How old they are"],
    ["prices --refresh", "Get today's; past requests are priced again too"],
    ["prices --from data.json", "Take a list that you have downloaded"],
  ],
  async run(args): Promise<void> {
    const from = args.text("from");
    const refreshes = args.flag("refresh") || from !== undefined;
    if (refreshes && args.flag("reset")) {
      throw new UsageError("--reset goes with neither --refresh nor --from");
    }
    const { stateDir } = await settingsOf(args);
    if (args.flag("reset")) forgetRefreshedList(stateDir);
    if (refreshes) {
      const { refreshPrices } = await load<
        typeof import("../../activity/journal/refresh_prices.ts")
      >(
        "../../activity/journal/refresh_prices.ts",
        import.meta.url,
      );
      printNote(`Took the prices of ${counted(await refreshPrices(stateDir, from), "model")}.`);
    }
    const age = pricesAge(stateDir);
    if (args.flag("json")) printJson(age);
    else print(describeAge(age));
  },
} satisfies Command;
