// How well a session fits what a ping is about.
import { pathWithin, realPath, type Repository, repositoryAt } from "../../support/git.ts";
import type { About } from "../../pings/inbox/about.ts";
import { isSameRepo } from "../../support/repo_name.ts";
import { isSameSession } from "../sessions/sessions.ts";

/** The first rung that has a session gets the ping. `place` is the repository, or the path. */
export const RUNGS = ["session", "commit", "branch", "place"] as const;
export type Rung = typeof RUNGS[number];

export interface SessionName {
  agent: string;
  session: string;
}

export interface Candidate extends SessionName {
  cwd?: string;
  firstCwd?: string;
}

export interface Fit<Session> {
  session: Session;
  rung: Rung;
}

function remembering<Value>(find: (key: string) => Value): (key: string) => Value {
  const known = new Map<string, Value>();
  return (key) => {
    if (!known.has(key)) known.set(key, find(key));
    return known.get(key)!;
  };
}

/** Looks at each folder once, so make a new one for each decision. */
export class Ladder {
  readonly #repositoryAt = remembering(repositoryAt);
  readonly #realPath = remembering(realPath);
  /** Thousands of waiting pings may name one repository. */
  readonly #isNamed = remembering((repo) => remembering((name) => isSameRepo(name, repo)));

  /**
   * The sessions that fit, the best first, and on one rung in the order given. A session may come
   * again on a lower rung. `makers` gives those behind the commit, and is asked only if needed.
   */
  async *fits<Session extends Candidate>(
    about: About,
    sessions: readonly Session[],
    makers: () => AsyncIterable<SessionName> | Iterable<SessionName>,
  ): AsyncGenerator<Fit<Session>> {
    for (const session of sessions) {
      if (session.session === about.session) yield { session, rung: "session" };
    }
    for await (const maker of about.commit && sessions.length > 0 ? makers() : []) {
      const session = sessions.find((it) => isSameSession(it, maker));
      if (session) yield { session, rung: "commit" };
    }
    for (const rung of about.branch ? ["branch", "place"] as const : ["place"] as const) {
      for (const session of sessions) {
        if (this.placeRung(about, session) === rung) yield { session, rung };
      }
    }
  }

  /** The rung that a session has by its folders alone. */
  placeRung(about: About, { cwd, firstCwd }: Omit<Candidate, keyof SessionName>): Rung | undefined {
    if (!about.repo && !about.branch && !about.path) return undefined;
    const folders = [cwd, firstCwd].filter((it) => it !== undefined);
    const repositories = folders.flatMap((folder) => this.#repositoryAt(folder) ?? []);
    const [current] = repositories;
    if (about.branch && current?.branch === about.branch && this.#isMeant(about, current)) {
      return "branch";
    }
    const { repo, path } = about;
    const isThere = (repo && repositories.some((it) => this.#isMeant({ repo }, it))) ||
      (path && folders.some((folder) => this.#isAbove(folder, path)));
    return isThere ? "place" : undefined;
  }

  /** A branch that is named with no repository and no path may be any repository's. */
  #isMeant({ repo, path }: About, { names, commonDir }: Repository): boolean {
    if (repo) return names.some((name) => this.#isNamed(repo)(name));
    return !path || this.#repositoryAt(path)?.commonDir === commonDir;
  }

  #isAbove(folder: string, path: string): boolean {
    return pathWithin(this.#realPath(folder), `${this.#realPath(path)}/`) !== undefined;
  }
}

/** The rung that a session in this folder would have. */
export function placeRung(about: About, folder: string): Rung | undefined {
  return new Ladder().placeRung(about, { cwd: folder });
}
