import { assertEquals } from "@std/assert";
import * as fc from "fast-check";
import { createHmac } from "node:crypto";
import { hmac } from "../../../src/pings/senders/shared/proof.ts";

Deno.test("hmac agrees with Node's, for keys shorter and longer than a block", () => {
  const data = fc.oneof(
    fc.string({ unit: "binary", maxLength: 40, size: "max" }),
    fc.uint8Array({ maxLength: 140, size: "max" }),
    fc.constantFrom("", "k".repeat(64), "k".repeat(65)),
  );
  const property = fc.property(data, fc.array(data), (key, parts) => {
    for (const encoding of ["hex", "base64"]) {
      const signer = parts.reduce((it, part) => it.update(part), createHmac("sha256", key));
      assertEquals(hmac(key, parts, encoding), signer.digest(encoding));
    }
  });
  fc.assert(property, { seed: 1, numRuns: 300 });
});
