import { Buffer } from "node:buffer";

const crlf = (text: string) => text.replaceAll("\n", "\r\n");
const bytesOf = (text: string, encoding: "utf8" | "utf16le" | "latin1") =>
  new Uint8Array(Buffer.from(text, encoding));

/** The ways in which editors and shells save one text. It must fit Latin-1. */
export const ENCODINGS: Record<string, (text: string) => Uint8Array> = {
  "UTF-8": (text) => bytesOf(text, "utf8"),
  "UTF-8 with a BOM and CRLF": (text) => bytesOf("\ufeff" + crlf(text), "utf8"),
  "UTF-16LE with a BOM": (text) => bytesOf("\ufeff" + crlf(text), "utf16le"),
  "UTF-16LE with no BOM": (text) => bytesOf(text, "utf16le"),
  "UTF-16BE with a BOM": (text) => new Uint8Array(Buffer.from("\ufeff" + text, "utf16le").swap16()),
  "Windows-1252": (text) => bytesOf(crlf(text), "latin1"),
};
