import { assertEquals } from "@std/assert";
import { Workshop } from "../../activity/checkpoints/workshop.ts";

Deno.test("a file in Git LFS is rewound to its bytes, and LFS's own store is not touched", async () => {
  await using shop = new Workshop({ a: "a\n" });
  shop.sh("git lfs install; git lfs track '*.bin'; head -c 5000 /dev/urandom > model.bin");
  shop.commit();
  assertEquals(shop.sh("git show HEAD:model.bin | head -c 7"), "version");
  const [before, git] = [shop.contents(), shop.contents(".git")];
  const { home, root: cwd } = shop;
  const call = { cwd, tool_name: "Bash", tool_input: { command: "echo new > model.bin" } };
  await home.heard("UserPromptSubmit", { cwd, prompt: "train" });
  await home.heard("PreToolUse", call);
  shop.sh(call.tool_input.command);
  await home.heard("PostToolUse", call);
  assertEquals((await home.json(["explain", "model.bin"], { cwd })).sessions[0].prompts, ["train"]);
  await home.json(["rewind", "last", "--yes"], { cwd });
  assertEquals([shop.contents(), shop.contents(".git")], [before, git]);
});
