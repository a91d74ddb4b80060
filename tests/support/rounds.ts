/** The rounds of a slow property test: all with `LONG_TESTS=1`, as in CI, and else the first third. */
export function rounds(all: number) {
  return Deno.env.get("LONG_TESTS") === "1" ? all : Math.ceil(all / 3);
}
