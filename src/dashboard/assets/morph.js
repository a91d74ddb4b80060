// @ts-check
/// <reference lib="dom" />
// Makes a part of the page look like a fresh copy of it. Typing, focus, selection, scroll and open
// folds all stay as the user left them.

/** What the user sets, and the server knows nothing of. */
const USERS_OWN = ["open", "value", "checked", "selected"];

/**
 * Whether the user is reading or writing in a row, which must then not vanish under them.
 * @param {Node} node
 * @returns {node is Element}
 */
function isInUse(node) {
  if (!(node instanceof Element) || !node.hasAttribute("data-hold")) return false;
  const hasDraft = [...node.querySelectorAll("textarea")].some(({ value }) => value !== "");
  return hasDraft || node.querySelector("details[open]") !== null;
}

/**
 * Whether taking a closed question away would move an open one's buttons up, under a finger.
 * @param {Node} node
 */
function holdsPlace(node) {
  return node instanceof Element &&
    node.matches("[data-question=closed]:has(~ [data-question=open])");
}

/**
 * @param {Element} old
 * @param {Element} fresh
 */
export function morph(old, fresh) {
  /** @type {typeof import("idiomorph").Idiomorph} */
  const idiomorph = Reflect.get(globalThis, "Idiomorph");
  idiomorph.morph(old, fresh, {
    // refresh.js does that, and also where the focused row is gone.
    restoreFocus: false,
    callbacks: {
      beforeNodeMorphed: (node, freshNode) => !node.isEqualNode(freshNode),
      beforeAttributeUpdated: (name, element) =>
        !USERS_OWN.includes(name) || element.matches("input[type=hidden], button, progress, meter"),
      beforeNodeRemoved(node) {
        if (holdsPlace(node)) return false;
        if (!isInUse(node)) return true;
        node.setAttribute("data-gone", "");
        return false;
      },
    },
  });
}
