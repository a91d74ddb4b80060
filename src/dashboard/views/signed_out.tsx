import { Document } from "./document.tsx";
import type { Html } from "./parts.tsx";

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
