import { serveCalls } from "../../../support/thread.ts";
import { writeScan } from "./long_scan.ts";

export const calls = serveCalls({ writeScan });
