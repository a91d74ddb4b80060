// @ts-check
/// <reference lib="dom" />
import { byId, visibleRows } from "./dom.js";

/** @param {1 | -1} step */
function moveFocus(step) {
  const rows = visibleRows();
  const side = step > 0 ? Node.DOCUMENT_POSITION_FOLLOWING : Node.DOCUMENT_POSITION_PRECEDING;
  const beyond = rows.filter((row) =>
    (document.activeElement?.compareDocumentPosition(row) ?? 0) & side
  );
  // With no row to start from, it starts at what is on the screen.
  const top = byId("views").getBoundingClientRect().bottom;
  const next = byId("main").contains(document.activeElement)
    ? beyond.at(step > 0 ? 0 : -1)
    : rows.find((row) => row.getBoundingClientRect().top >= top);
  next?.focus();
}

/**
 * A key acts on the element that names it in `aria-keyshortcuts`.
 * @param {KeyboardEvent} event
 */
function handleKey(event) {
  const { key, target } = event;
  if (event.ctrlKey || event.metaKey || event.altKey || !(target instanceof HTMLElement)) return;
  if (target.closest("dialog")) return;
  if (target.matches("input, textarea, select")) {
    if (key === "Escape") target.blur();
    return;
  }
  if (key === "j" || key === "k") return moveFocus(key === "j" ? 1 : -1);
  const element = document.querySelector(`[aria-keyshortcuts="${CSS.escape(key)}"]`);
  if (!(element instanceof HTMLElement)) return;
  event.preventDefault();
  if (element instanceof HTMLInputElement) element.focus();
  element.click();
}

export function handleShortcuts() {
  document.addEventListener("keydown", handleKey);
}
