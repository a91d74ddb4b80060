import { isForwarded, isFromWebPage } from "../../../support/loopback.ts";
import { bearerProofProblem, SENDERS } from "../../senders/mod.ts";
import type { RawRequest } from "../../senders/sender.ts";
import { Refusal } from "../../../support/http/refusal.ts";
import type { ResolvedRoute } from "./route.ts";

/** A route with no secret trusts the programs of this machine, and no one else. */
export function checkCaller(route: ResolvedRoute, headers: Headers, host: string): void {
  if (route.secrets.length > 0) return;
  if (isFromWebPage(headers, host)) {
    throw new Refusal(403, "a web page may not post to a route that has no secret");
  }
  if (!route.isPublic && isForwarded(headers, host)) {
    throw new Refusal(
      403,
      "the request came through a tunnel or proxy; give the route a secret, or public: true",
    );
  }
}

/** Why none of the route's secrets proves the request, or undefined if one does. */
export function proofProblem(
  { sender }: ResolvedRoute,
  secrets: readonly string[],
  request: RawRequest,
): string | undefined {
  const now = Math.floor(Date.now() / 1000);
  let problem: string | undefined = "the route has no usable secret";
  for (const secret of secrets) {
    problem = sender
      ? SENDERS[sender].proofProblem(request, secret, now)
      : bearerProofProblem(request, secret);
    if (problem === undefined) break;
  }
  return problem;
}
