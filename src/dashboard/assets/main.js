// @ts-check
/// <reference lib="dom" />
import { ageOf } from "./age.js";
import { byId, on } from "./dom.js";
import { handleForms } from "./forms.js";
import { goLive } from "./live.js";
import { handleShortcuts } from "./shortcuts.js";
import { toast } from "./toast.js";

const HOME = new URL(document.baseURI).pathname;
const YEAR_SECONDS = 365 * 24 * 3600;

function tickAges() {
  if (document.hidden) return;
  for (const time of document.querySelectorAll("time[data-age]")) {
    const age = ageOf(Date.parse(time.getAttribute("datetime") ?? ""));
    if (time.textContent !== age) time.textContent = age;
  }
}

/** Goes to the other theme. Where that is the system's, it follows the system again. */
function switchTheme() {
  const { dataset } = document.documentElement;
  const system = matchMedia("(prefers-color-scheme: dark)").matches ? "dark" : "light";
  const wanted = (dataset.theme || system) === "dark" ? "light" : "dark";
  dataset.theme = wanted === system ? "" : wanted;
  // A cookie, so that the server sends each page in its theme, with no flash of the other.
  document.cookie =
    `theme=${dataset.theme}; path=${HOME}; max-age=${YEAR_SECONDS}; samesite=strict`;
}

/** @param {HTMLElement} button */
function openDialog(button) {
  const dialog = byId(button.dataset.opens ?? "");
  if (dialog instanceof HTMLDialogElement) dialog.showModal();
}

/** @param {HTMLElement} button */
function copyCommand(button) {
  navigator.clipboard.writeText(button.dataset.copy ?? "").then(
    () => toast("Copied"),
    () => toast("The browser did not allow copying.", false),
  );
}

on("click", "#theme", switchTheme);
on("click", "[data-opens]", openDialog);
on("click", "[data-closes]", (button) => button.closest("dialog")?.close());
on("click", "[data-copy]", copyCommand);
setInterval(tickAges, 1000);
handleForms();
handleShortcuts();
goLive();
// For signed_out.js. Unlike a cookie, this is private to one port.
localStorage.setItem("agent-watcher-home", HOME);
