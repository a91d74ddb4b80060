export { readState, writeState } from "../../support/store/state_file.ts";
