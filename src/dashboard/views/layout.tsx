// The frame around every view, and the page for a browser that is not signed in.

import { raw } from "hono/html";
import type { Child } from "hono/jsx";
import { PING_TYPES } from "../../pings/inbox/ping.ts";
import type { Overview } from "../data/machine.ts";
import { Count, type Html } from "./parts.tsx";
import { TYPE_LABELS } from "./ping.tsx";

const STYLES = ["base", "parts", "views", "diffs"];

interface DocumentProps {
  title: string;
  /** The name of a script in `assets/`. */
  script: string;
  /** What relative addresses start from. */
  base?: string;
  theme?: string;
  children: Child;
}

function Document({ title, script, base, theme, children }: DocumentProps): Html {
  return (
    <>
      {raw("<!doctype html>")}
      <html lang="en" data-theme={theme}>
        <head>
          <meta charset="utf-8" />
          <meta name="viewport" content="width=device-width, initial-scale=1" />
          <title>{title} · agent-watcher</title>
          {base && <base href={base} />}
          <link rel="icon" href="/assets/icon.svg" />
          {STYLES.map((name) => <link key={name} rel="stylesheet" href={`/assets/${name}.css`} />)}
          <script defer src="/assets/idiomorph.js" />
          <script type="module" src={`/assets/${script}.js`} />
        </head>
        <body>{children}</body>
      </html>
    </>
  );
}

const SHORTCUTS: [string[], string][] = [
  [["1", "2", "3", "4", "5"], "Now, Pings, Sessions, Costs, Plans"],
  [["6"], "Pull requests, if they are followed"],
  [["j", "k"], "Next row, previous row"],
  [["Enter"], "Open the row"],
  [["/"], "Search, in Sessions"],
  [["c"], "Send a ping"],
  [["Ctrl", "Enter"], "Send what you typed"],
  [["t"], "Switch theme"],
  [["Esc"], "Leave a field, or close this"],
];

function ComposeDialog(props: { identity: string; recipients: string[] }): Html {
  return (
    <dialog id="compose" aria-labelledby="compose-title">
      <form method="post" action="send" class="stack">
        <h2 id="compose-title">
          Send a ping <span class="muted">from {props.identity}</span>
        </h2>
        <div class="fields">
          <label>
            To
            <input name="to" list="recipients" required autocomplete="off" autocapitalize="off" />
          </label>
          <label>
            Type
            <select name="type">
              {PING_TYPES.map((type) => <option key={type} value={type}>{TYPE_LABELS[type]}
              </option>)}
            </select>
          </label>
        </div>
        <label>
          Message
          <textarea name="payload" rows={5} required />
        </label>
        <div class="buttons">
          <label class="check">
            <input type="checkbox" name="urgent" /> Urgent
          </label>
          <button type="button" data-closes>Cancel</button>
          <button type="submit" class="primary">Send</button>
        </div>
      </form>
      <datalist id="recipients">
        {props.recipients.map((name) => <option key={name} value={name} />)}
      </datalist>
    </dialog>
  );
}

function ShortcutsDialog(): Html {
  return (
    <dialog id="shortcuts" aria-labelledby="shortcuts-title">
      <div class="stack">
        <h2 id="shortcuts-title">Keyboard shortcuts</h2>
        <dl class="facts">
          {SHORTCUTS.map(([keys, effect]) => (
            <>
              <dt>{keys.map((key) => <kbd key={key}>{key}</kbd>)}</dt>
              <dd>{effect}</dd>
            </>
          ))}
        </dl>
        <div class="buttons">
          <button type="button" data-closes>Close</button>
        </div>
      </div>
    </dialog>
  );
}

export type View = "now" | "pings" | "sessions" | "costs" | "plans" | "prs";

interface LayoutProps {
  title: string;
  view?: View;
  home: string;
  identity: string;
  theme?: string;
  overview: Overview;
  children: Child;
}

function Views({ view, overview }: Pick<LayoutProps, "view" | "overview">): Html {
  const tabs: [View, string, number][] = [
    ["now", "Now", overview.waitingSessions + overview.troubles.length],
    ["pings", "Pings", overview.pressingPings + overview.failures],
    ["sessions", "Sessions", 0],
    ["costs", "Costs", 0],
    ["plans", "Plans", 0],
  ];
  const { stuckPullRequests } = overview;
  if (stuckPullRequests !== undefined) tabs.push(["prs", "Pull requests", stuckPullRequests]);
  return (
    <nav id="views" aria-label="Views">
      {tabs.map(([name, label, count], index) => (
        <a
          key={name}
          href={name === "now" ? "./" : name}
          aria-current={name === view ? "page" : undefined}
          aria-keyshortcuts={String(index + 1)}
        >
          {name === "prs"
            ? (
              <>
                <span class="wide-only">{label}</span>
                <span class="narrow-only">PRs</span>
              </>
            )
            : label}
          <Count count={count} tone="warn" />
        </a>
      ))}
    </nav>
  );
}

function Controls(): Html {
  return (
    <div class="controls">
      <span class="status good when-live">Live</span>
      <button type="button" data-opens="compose" aria-keyshortcuts="c">Send a ping</button>
      <button
        id="theme"
        type="button"
        class="quiet icon"
        title="Switch theme"
        aria-keyshortcuts="t"
      >
        <svg viewBox="0 0 16 16" role="img" aria-label="Switch theme">
          <circle cx="8" cy="8" r="6.25" fill="none" stroke="currentColor" stroke-width="1.5" />
          <path d="M8 2a6 6 0 0 1 0 12z" fill="currentColor" />
        </svg>
      </button>
      <button
        type="button"
        class="quiet icon wide-only"
        title="Keyboard shortcuts"
        aria-label="Keyboard shortcuts"
        data-opens="shortcuts"
        aria-keyshortcuts="?"
      >
        ?
      </button>
    </div>
  );
}

export function Layout(
  { title, view, home, identity, theme, overview, children }: LayoutProps,
): Html {
  const { attention, revision, recipients } = overview;
  const counted = attention > 0 ? `(${attention}) ${title}` : title;
  return (
    <Document title={counted} script="main" base={home} theme={theme}>
      <header class="top">
        <div class="bar">
          <a class="brand" href="./">
            <img src="/assets/icon.svg" alt="" width="22" height="22" />
            agent-watcher
          </a>
          <Views view={view} overview={overview} />
          <Controls />
        </div>
        <div role="alert">
          <p class="banner when-lost">
            Connection lost, so this may be out of date. It resumes once{" "}
            <code>agent-watcher dashboard</code> runs again.
          </p>
          <p class="banner when-signed-out">
            Signed out. Open the address that <code>agent-watcher dashboard</code> printed.
          </p>
        </div>
      </header>
      <main id="main" data-revision={revision}>
        <h1 class="unseen">{title}</h1>
        {children}
      </main>
      <ComposeDialog identity={identity} recipients={recipients} />
      <ShortcutsDialog />
      <p id="toast" role="status" popover="manual" />
    </Document>
  );
}

export function signedOutPage(isFromOtherSite: boolean): Html {
  return (
    <Document title="Signed out" script="signed_out">
      <main class="empty alone" data-from-other-site={isFromOtherSite ? "" : undefined}>
        <img src="/assets/icon.svg" alt="" width="40" height="40" />
        <h1>This browser is not signed in</h1>
        <p>
          Open the whole address that <code>agent-watcher dashboard</code>{" "}
          printed when it last started. The token at its end signs you in.
        </p>
      </main>
    </Document>
  );
}
