// @ts-check
/// <reference lib="dom" />
import { on } from "./dom.js";
import { refresh } from "./refresh.js";
import { toast } from "./toast.js";

const TYPING_PAUSE_MS = 200;

/** @type {ReturnType<typeof setTimeout> | undefined} */
let filterTimer;
/** @type {WeakSet<HTMLFormElement>} */
const inFlight = new WeakSet();

/**
 * @param {HTMLFormElement} form
 * @param {HTMLElement | null} [submitter]
 * @returns {URLSearchParams}
 */
function fieldsOf(form, submitter) {
  const fields = new URLSearchParams();
  new FormData(form, submitter).forEach((value, name) => value && fields.set(name, String(value)));
  return fields;
}

/**
 * Puts a form away once it has done its job.
 * @param {HTMLFormElement} form
 */
function putAway(form) {
  form.reset();
  form.closest("dialog")?.close();
  const fold = form.closest("details");
  fold?.removeAttribute("open");
  fold?.querySelector("summary")?.focus();
}

/**
 * What was typed stays in the form unless the server took it.
 * @param {HTMLFormElement} form
 * @param {HTMLElement | null} submitter
 */
async function post(form, submitter) {
  if (inFlight.has(form)) return;
  inFlight.add(form);
  const action = submitter?.getAttribute("formaction") ?? form.action;
  try {
    const response = await fetch(action, { method: "POST", body: fieldsOf(form, submitter) });
    toast(await response.text(), response.ok);
    if (response.ok) putAway(form);
  } catch {
    toast("The dashboard did not answer. What you typed is still here.", false);
  } finally {
    inFlight.delete(form);
  }
  await refresh();
}

/**
 * Puts a filter in the address, where it can be bookmarked, and shows its result.
 * @param {HTMLFormElement} form
 */
function applyFilter(form) {
  clearTimeout(filterTimer);
  const url = new URL(form.action);
  url.search = fieldsOf(form).toString();
  history.replaceState(null, "", url);
  refresh();
}

export function handleForms() {
  on("submit", "form", (form, event) => {
    if (!(form instanceof HTMLFormElement)) return;
    event.preventDefault();
    if (form.method === "get") return applyFilter(form);
    const question = event.submitter?.dataset.confirm;
    if (!question || confirm(question)) post(form, event.submitter);
  });
  // The first click of two may have been meant for something else, such as a link to this page.
  on("click", ".choices button", (_, event) => event.detail > 1 && event.preventDefault());
  on("input", "form[method=get]", (form) => {
    if (!(form instanceof HTMLFormElement)) return;
    clearTimeout(filterTimer);
    filterTimer = setTimeout(() => applyFilter(form), TYPING_PAUSE_MS);
  });
  on("keydown", "form", (form, { key, ctrlKey, metaKey }) => {
    if (key !== "Enter" || !(ctrlKey || metaKey)) return;
    /** @type {HTMLElement | null} */ (form.querySelector("button.primary"))?.click();
  });
}
