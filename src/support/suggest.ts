/** Edit distance, where swapping two neighbours counts once. */
function distance(a: string, b: string): number {
  const rows = Array.from({ length: a.length + 1 }, (_, i) => [i]);
  for (let j = 1; j <= b.length; j++) rows[0][j] = j;
  for (let i = 1; i <= a.length; i++) {
    for (let j = 1; j <= b.length; j++) {
      const swapped = i > 1 && j > 1 && a[i - 1] === b[j - 2] && a[i - 2] === b[j - 1];
      rows[i][j] = Math.min(
        rows[i - 1][j] + 1,
        rows[i][j - 1] + 1,
        rows[i - 1][j - 1] + (a[i - 1] === b[j - 1] ? 0 : 1),
        swapped ? rows[i - 2][j - 2] + 1 : Infinity,
      );
    }
  }
  return rows[a.length][b.length];
}

/** `Did you mean "x"?` for the choice that `word` is likely a typo of, if there is one. */
export function didYouMean(word: string, choices: Iterable<string>): string | undefined {
  const typed = word.slice(0, 100).toLowerCase();
  let best: string | undefined;
  let bestDistance = Math.max(1, Math.floor(typed.length / 3)) + 1;
  for (const choice of choices) {
    const name = choice.toLowerCase();
    const isShortened = typed.length > 3 && name.startsWith(typed);
    const found = Math.min(distance(typed, name), isShortened ? 1.5 : Infinity);
    if (found < bestDistance) [best, bestDistance] = [choice, found];
  }
  return best === undefined ? undefined : `Did you mean "${best}"?`;
}
