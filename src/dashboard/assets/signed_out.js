// @ts-check
/// <reference lib="dom" />
// A browser that has signed in still sends no cookie to an address outside our path, such as the
// bare port, or with a link from another site. Asking again from here mends both.

const home = localStorage.getItem("agent-watcher-home");
const { pathname, search, hash } = location;
const isFromOtherSite = document.querySelector("[data-from-other-site]") !== null;

if (home && !pathname.startsWith(home)) location.replace(home + pathname.slice(1) + search + hash);
else if (isFromOtherSite) location.reload();
