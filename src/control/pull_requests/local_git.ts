// What the user's clone can add to a ping. Nothing is fetched, and nothing in the clone is changed.
import { GitError, gitIn, outputFields, readBlobs } from "../../activity/checkpoints/git.ts";

const GIT_TIMEOUT_MS = 20_000;
const MAX_SOURCE_BYTES = 1024 * 1024;
const COMMIT_ID = /^[\da-f]{40,64}$/;

/**
 * The files in which two commits conflict, which is none where they merge cleanly. Undefined where
 * git cannot tell: it lacks one of them, or is older than 2.38.
 */
export async function conflictingFiles(
  gitFolder: string,
  ours: string,
  theirs: string,
): Promise<string[] | undefined> {
  if (!COMMIT_ID.test(ours) || !(COMMIT_ID.test(theirs) || theirs.startsWith("refs/"))) return;
  // The objects that the merge makes go here, and not into the clone.
  const scratch = await Deno.makeTempDir({ prefix: "agent-watcher-merge-" });
  const env = {
    GIT_DIR: gitFolder,
    GIT_OBJECT_DIRECTORY: scratch,
    GIT_ALTERNATE_OBJECT_DIRECTORIES: JSON.stringify(`${gitFolder}/objects`),
  };
  const signal = AbortSignal.timeout(GIT_TIMEOUT_MS);
  try {
    const args = ["merge-tree", "--write-tree", "--name-only", "--no-messages", "-z", ours, theirs];
    const output = await gitIn(scratch, { env, signal })(args, { allow: [1] });
    const [tree, ...files] = outputFields(output);
    return tree === undefined ? undefined : files;
  } catch (error) {
    if (error instanceof GitError || signal.aborted) return undefined;
    throw error;
  } finally {
    await Deno.remove(scratch, { recursive: true });
  }
}

/** The lines of a file up to and with `line`, as they were in a commit, if the clone has it. */
export async function linesUpTo(
  gitFolder: string,
  { commit, path, line }: { commit: string; path: string; line: number },
): Promise<string | undefined> {
  if (!COMMIT_ID.test(commit)) return undefined;
  const git = gitIn(gitFolder, { env: { GIT_DIR: gitFolder } });
  const blobs = await readBlobs(git, [`${commit}:${path}`], MAX_SOURCE_BYTES).catch(() =>
    undefined
  );
  const [bytes] = blobs?.values() ?? [];
  return bytes && new TextDecoder().decode(bytes).split(/\r?\n/, line).join("\n");
}
