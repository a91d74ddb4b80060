// @ts-check
/// <reference lib="dom" />
import { byId } from "./dom.js";

const TOAST_MS = 5000;

/** @type {ReturnType<typeof setTimeout> | undefined} */
let toastTimer;

/**
 * @param {string} text
 * @param {boolean} ok A failure stays up for longer: it has more to read.
 */
export function toast(text, ok = true) {
  const element = byId("toast");
  element.textContent = text;
  element.classList.toggle("bad", !ok);
  // Shown anew, so that it lies above a dialog that was opened since.
  element.togglePopover(false);
  element.togglePopover(true);
  clearTimeout(toastTimer);
  toastTimer = setTimeout(() => element.togglePopover(false), ok ? TOAST_MS : TOAST_MS * 3);
}
