import { dispatch } from "./cli/dispatch.ts";

// A config or a custom source may leave timers behind, so the exit is explicit.
Deno.exit(await dispatch(Deno.args));
