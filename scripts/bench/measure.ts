export const ROUNDS = Number(Deno.env.get("BENCH_ROUNDS") ?? 5);

export function percentile(values: number[], share: number): number {
  return values.toSorted((a, b) => a - b)[Math.floor((values.length - 1) * share)];
}

export const median = (values: number[]): number => percentile(values, 0.5);

/** Each contender's median. They take turns, so that a slow minute hurts all alike. */
export async function alternate<Name extends string>(
  contenders: Record<Name, () => Promise<number>>,
  rounds = ROUNDS,
): Promise<Record<Name, number>> {
  const names = Object.keys(contenders) as Name[];
  const results = names.map((): number[] => []);
  for (let round = 0; round < rounds; round++) {
    for (const [i, name] of names.entries()) results[i].push(await contenders[name]());
  }
  const medians = names.map((name, i) => [name, median(results[i])]);
  return Object.fromEntries(medians);
}

export async function millisecondsOf(work: () => unknown): Promise<number> {
  const started = performance.now();
  await work();
  return performance.now() - started;
}

export interface Comparison {
  work: string;
  unit: string;
  ours: number;
  peer: string;
  theirs: number;
  /** For `ours / theirs`. */
  target?: { atLeast: number } | { atMost: number };
}

export function figure(value: number): string {
  return value.toLocaleString("en", { maximumSignificantDigits: 3 });
}

export function report({ work, unit, ours, peer, theirs, target }: Comparison): void {
  const ratio = ours / theirs;
  const [wanted, isMet] = !target
    ? []
    : "atLeast" in target
    ? [`at least ${target.atLeast}x`, ratio >= target.atLeast]
    : [`at most ${target.atMost}x`, ratio <= target.atMost];
  const verdict = wanted ? `  target ${wanted}: ${isMet ? "met" : "MISSED"}` : "";
  console.log(`${work}: ${figure(ours)} ${unit}`);
  console.log(`    ${ratio.toFixed(2)}x ${peer} (${figure(theirs)} ${unit})${verdict}`);
}
