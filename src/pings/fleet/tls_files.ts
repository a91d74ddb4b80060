// The TLS library throws outside any promise on a bad PEM file, so each is checked first.
import { createPrivateKey, X509Certificate } from "node:crypto";
import { UserError } from "../../support/errors.ts";
import { readTextIfAny } from "../../support/decode_text.ts";

const HINT = "Check fleet.tls: it takes PEM files, and a key with no passphrase.";

/** Without the line ends and the spaces that an editor or a paste gives to PEM and .creds files. */
export function tidyLines(text: string): string {
  return text.split(/\r\n?|\n/).map((line) => `${line.trim()}\n`).join("");
}

/** One file may hold a key and its certificates, so only the blocks that are wanted are taken. */
function readBlocks(path: string, label: string, parse: (block: string) => unknown): string {
  const text = readTextIfAny(path);
  if (text === undefined) throw new UserError(`${path} does not exist`, HINT);
  const pattern = new RegExp(`^-----BEGIN (?:\\w+ )?${label}-----$[^]*?^-----END .*\n`, "gm");
  const blocks = tidyLines(text).match(pattern) ?? [];
  try {
    parse(blocks[0] ?? "");
  } catch {
    throw new UserError(`${path} holds no ${label.toLowerCase()} that can be read`, HINT);
  }
  return blocks.join("");
}

function readCertificates(path: string): string {
  return readBlocks(path, "CERTIFICATE", (block) => new X509Certificate(block));
}

type TlsFiles = { ca?: string; cert?: string; key?: string };

/** Takes paths, and gives the files' text. Throws a `UserError` that names the file at fault. */
export function readTlsFiles({ ca, cert, key }: TlsFiles): TlsFiles {
  const texts: TlsFiles = ca ? { ca: readCertificates(ca) } : {};
  if (!cert || !key) return texts;
  texts.cert = readCertificates(cert);
  texts.key = readBlocks(key, "PRIVATE KEY", createPrivateKey);
  if (new X509Certificate(texts.cert).checkPrivateKey(createPrivateKey(texts.key))) return texts;
  throw new UserError(`${key} is not the key of ${cert}`, HINT);
}
