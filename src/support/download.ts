import { decodeText } from "./decode_text.ts";
import { messageOf, UserError } from "./errors.ts";
import { sendRequest } from "./http/outgoing.ts";

const SILENCE_MS = 60_000;

/** The address may hold a password. */
export function withoutLogin(url: string): string {
  return url.replace(/\/\/[^/]*@/, "//");
}

/** Hands each piece to `take`. It is for a command that changes nothing until all has come. */
export async function download(
  url: string,
  maxBytes: number,
  take: (chunk: Uint8Array) => void,
): Promise<void> {
  try {
    const response = await sendRequest(url, {
      maxBytes,
      silenceMs: SILENCE_MS,
      followRedirects: true,
    });
    if (!response.ok) {
      await response.body?.cancel();
      throw new Error(`the server answered ${response.status}`);
    }
    for await (const chunk of response.body ?? []) take(chunk);
  } catch (error) {
    const cause = messageOf(error instanceof Error && error.cause || error);
    throw new UserError(
      `cannot download ${withoutLogin(url)}: ${withoutLogin(cause)}`,
      "Check the address and the network, and try again. Nothing was changed.",
    );
  }
}

export async function downloadText(url: string, maxBytes: number): Promise<string> {
  const chunks: Uint8Array[] = [];
  await download(url, maxBytes, (chunk) => chunks.push(chunk));
  return decodeText(await new Blob(chunks as BlobPart[]).bytes());
}
