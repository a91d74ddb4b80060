import { serveCalls } from "../../support/thread.ts";
import { runReadOnly } from "./read_only_sql.ts";

export const calls = serveCalls({ runReadOnly });
