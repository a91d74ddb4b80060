// @ts-check
/// <reference lib="dom" />
import { guardingChoices } from "./choices.js";
import { byId, visibleRows } from "./dom.js";
import { morph } from "./morph.js";
import { toast } from "./toast.js";

/** The parts of a page that the server keeps current. */
const PARTS = ["views", "main", "recipients"];
const MIN_PAUSE_MS = 250;
/** A page that is slow to build is fetched less often, so that it never hogs the server. */
const PAUSE_PER_WORK = 4;

let latest = 0;
let isFollowing = false;
let isBehind = false;

/**
 * Runs a change to the page. If that takes the focus away, it goes back, or to the nearest row.
 * @param {() => void} change
 */
function keepingFocus(change) {
  const focused = document.activeElement;
  const index = visibleRows().findIndex((row) => row === focused);
  change();
  if (!(focused instanceof HTMLElement) || focused === document.activeElement) return;
  const rows = visibleRows();
  const heir = focused.isConnected ? focused : rows[Math.min(index, rows.length - 1)];
  heir?.focus({ preventScroll: true });
}

/** @param {Document} fresh */
function show(fresh) {
  // An error must not take the place of a good page, which may hold what the user has typed.
  const problem = fresh.getElementById("problem");
  if (problem && !document.getElementById("problem")) {
    return toast(`Cannot update this page: ${problem.textContent}`, false);
  }

  const page = document.documentElement;
  const isAtEnd = scrollY > 0 && scrollY + innerHeight >= page.scrollHeight - 4;
  guardingChoices(() => {
    keepingFocus(() => {
      for (const id of PARTS) morph(byId(id), fresh.getElementById(id) ?? byId(id));
    });
    if (isAtEnd && document.querySelector("[data-tail]")) scrollTo(0, page.scrollHeight);
  });
  document.title = fresh.title;
}

/** Fetches this page again, and shows what has changed. Of two calls at once, the later counts. */
export async function refresh() {
  const turn = ++latest;
  try {
    const html = await (await fetch(location.href)).text();
    const fresh = new DOMParser().parseFromString(html, "text/html");
    if (turn === latest && fresh.getElementById("main")) show(fresh);
  } catch (error) {
    // A lost connection has its own sign, and the next heartbeat tries again.
    if (!(error instanceof TypeError)) throw error;
  }
}

/** Like `refresh`, but calls that come in a burst make few fetches. */
export async function refreshSoon() {
  isBehind = true;
  if (isFollowing) return;
  isFollowing = true;
  try {
    while (isBehind) {
      isBehind = false;
      const start = performance.now();
      await refresh();
      const pause = Math.max(MIN_PAUSE_MS, (performance.now() - start) * PAUSE_PER_WORK);
      await new Promise((resolve) => setTimeout(resolve, pause));
    }
  } finally {
    isFollowing = false;
  }
}
