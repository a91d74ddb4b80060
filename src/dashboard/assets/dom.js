// @ts-check
/// <reference lib="dom" />

/**
 * An element that every page has.
 * @param {string} id
 * @returns {HTMLElement}
 */
export function byId(id) {
  const element = document.getElementById(id);
  if (!element) throw new Error(`the page has no #${id}`);
  return element;
}

/**
 * The stops of `j` and `k`, leaving out those inside a closed fold.
 * @returns {HTMLElement[]}
 */
export function visibleRows() {
  const rows = /** @type {NodeListOf<HTMLElement>} */ (document.querySelectorAll("[data-row]"));
  return [...rows].filter((row) => row.checkVisibility());
}

/**
 * Calls `listener` for events in any element that matches, also one that comes later.
 * @template {keyof DocumentEventMap} Type
 * @param {Type} type
 * @param {string} selector
 * @param {(element: HTMLElement, event: DocumentEventMap[Type]) => void} listener
 */
export function on(type, selector, listener) {
  document.addEventListener(type, (event) => {
    const element = event.target instanceof Element && event.target.closest(selector);
    if (element instanceof HTMLElement) listener(element, event);
  });
}
