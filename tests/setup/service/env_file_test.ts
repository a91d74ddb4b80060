import { assertEquals } from "@std/assert";
import * as fc from "fast-check";
import { readEnvFile } from "../../../src/setup/service/env_file.ts";
import { Home } from "../../support/home.ts";

Deno.test("a value in double quotes comes back as it was, whatever the line ends", async () => {
  await using home = new Home();
  const property = fc.property(fc.string(), fc.constantFrom("\n", "\r\n", "\r"), (value, end) => {
    const quoted = `"${value.replace(/["\\]/g, "\\$&")}"`;
    const path = home.write("env", ["# A=comment", `A=${quoted}`, "not a line", "B= b "].join(end));
    assertEquals([...readEnvFile(path)], [["A", value], ["B", "b"]]);
  });
  await fc.assert(property, { seed: 1 });
});

Deno.test("comments, quotes and continued lines read as systemd reads them", async () => {
  await using home = new Home();
  const cases = [
    ["A=b # c", "b # c"],
    ["A=b#c", "b#c"],
    ['A="b" # c', "b# c"],
    ["A='b # c'", "b # c"],
    ["A=# c", "# c"],
    ["; A=b\n  # A=c", undefined],
    ["# don't\nA=b", "b"],
    ["A=b\\\n  c", "b  c"],
    ["A=b\\\r\nc", "bc"],
    ['A="b\\\nc\nd"', "bc\nd"],
    ["A='b\\\nc'", "b\\\nc"],
    [`A="b" 'c' d "e"`, 'bcd "e"'],
    ['A="\\n\\$\\\\"', "\\n$\\"],
    ["A=\\ b\\  ", " b "],
    ['A="b\nB=c', "b\nB=c"],
    ["A=b\nA=", ""],
    ["A\nB=c", undefined],
  ];
  for (const [text, value] of cases) {
    assertEquals(readEnvFile(home.write("env", text)).get("A"), value, text);
  }
});
