import { assertEquals } from "@std/assert";
import { Home } from "./home.ts";
import { WarmHome } from "./warm_home.ts";

Deno.test("a warm run answers as a real start does, whatever ran before it", async () => {
  await using home = new WarmHome();
  const same = async (args, options = {}) => {
    const real = await Home.prototype.run.call(home, args, options);
    assertEquals(await home.run(args, options), real);
    return real.code;
  };
  const config = (name, agent) =>
    home.write(
      name,
      `console.log("loading", Deno.cwd(), new Date(0).getHours());
      export default { agent: ${agent}, sources: { drop_folder: {} } };`,
    );
  const check = ["check", "--config", "c.ts"];
  config("c.ts", `Deno.env.get("WHO") ?? "nobody"`);
  assertEquals(await same(check, { env: { WHO: "ann", TZ: "Asia/Tokyo" } }), 0);
  assertEquals(await same(check), 0);
  config("c.ts", "7");
  assertEquals(await same(check), 2);
  config("other/c.ts", `"bob"`);
  assertEquals(await same(check, { cwd: home.path("other") }), 0);
  assertEquals(await same(["query", "-"], { stdin: "SELECT 'é'" }), 0);
  assertEquals(await same(["query", "-"]), 2);
});
