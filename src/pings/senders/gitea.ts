// Gitea, and its fork Forgejo. Each sends its headers under several names.
import { Buffer } from "node:buffer";
import { aboutForgeEvent, newsOfForgeEvent, summarizeForgeEvent } from "./github.ts";
import type { RawRequest, Sender } from "./sender.ts";
import { hexSignatureProblem } from "./shared/proof.ts";
import { dottedName, Field } from "./shared/wording.ts";

const FIELD = "payload=";
const [PLUS, SPACE] = Buffer.from("+ ");
const SIGNATURES = [
  { header: "x-gitea-signature" },
  { header: "x-forgejo-signature" },
  { header: "x-hub-signature-256", prefix: "sha256=" },
];

function ownHeader({ header }: Pick<RawRequest, "header">, name: string): string | null {
  return header(`x-forgejo-${name}`) ?? header(`x-gitea-${name}`) ?? header(`x-github-${name}`);
}

/** The JSON of a form with that one field. Any other field would go unsigned. */
function lonePayload({ bytes }: RawRequest): string | undefined {
  const form = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
  const isLone = form.toString("latin1", 0, FIELD.length) === FIELD && !form.includes("&");
  if (!isLone) return undefined;
  // This runs before any proof, and `URLSearchParams` or `replaceAll` could take seconds.
  const spaced = bytes.subarray(FIELD.length).map((byte) => byte === PLUS ? SPACE : byte);
  try {
    return decodeURIComponent(new TextDecoder().decode(spaced));
  } catch {
    return undefined;
  }
}

export const gitea: Sender = {
  proofProblem(request, secret) {
    const scheme = SIGNATURES.find(({ header }) => request.header(header)) ?? SIGNATURES[0];
    const problem = hexSignatureProblem(request, secret, scheme);
    // Of a form, it signs the JSON inside and not the bytes that it sends.
    const json = problem && lonePayload(request);
    return json ? hexSignatureProblem(request, secret, { ...scheme, signed: [json] }) : problem;
  },
  eventName: (request) =>
    dottedName(ownHeader(request, "event"), new Field(request.body).text("action")),
  deliveryId: (request) => ownHeader(request, "delivery") ?? undefined,
  about: aboutForgeEvent,
  news: newsOfForgeEvent,
  summarize: summarizeForgeEvent,
};
