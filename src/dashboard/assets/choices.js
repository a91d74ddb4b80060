// @ts-check
/// <reference lib="dom" />
// A tap must answer the question that its finger was aimed at. Whatever moves the page, a button
// that lands where another question's was takes no tap for a moment.

const SETTLE_MS = 1500;

/** @typedef {{ button: HTMLButtonElement, key: unknown, box: DOMRect, at: number }} Spot */

/** Where buttons were a moment ago. @type {Spot[]} */
let spots = [];
/** @type {WeakMap<Element, number>} */
const disabledUntil = new WeakMap();

/** @returns {Spot[]} */
function currentSpots() {
  return [...document.querySelectorAll(".choices button")].flatMap((button) => {
    if (!(button instanceof HTMLButtonElement) || !button.form) return [];
    if (!button.checkVisibility({ visibilityProperty: true })) return [];
    const key = new FormData(button.form).get("key");
    return { button, key, box: button.getBoundingClientRect(), at: performance.now() };
  });
}

/**
 * @param {DOMRect} a
 * @param {DOMRect} b
 */
function overlap(a, b) {
  return a.left < b.right && b.left < a.right && a.top < b.bottom && b.top < a.bottom;
}

/** @param {HTMLButtonElement} button */
function applyPause(button) {
  const left = (disabledUntil.get(button) ?? 0) - performance.now();
  button.disabled = left > 0;
  if (left > 0) setTimeout(() => applyPause(button), left);
}

/** @param {() => void} change A change to the page. */
export function guardingChoices(change) {
  const before = currentSpots();
  spots = [...spots.filter(({ at }) => performance.now() - at < SETTLE_MS), ...before];
  change();
  for (const { button, key, box, at } of currentSpots()) {
    const hasStayed = before.some((it) =>
      it.button === button && it.key === key && it.box.top === box.top
    );
    if (!hasStayed && spots.some((it) => it.key !== key && overlap(it.box, box))) {
      disabledUntil.set(button, at + SETTLE_MS);
    }
    applyPause(button);
  }
}
