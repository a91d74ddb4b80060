// Part of agent-watcher.d.ts: what the functions of a config are given, and give back.

/** What `when` of `sources.pull_requests` is given. A template sees `body`. */
export interface PullRequestEvent {
  event: "checks" | "review" | "comment" | "conflict";
  body: {
    /** The same as `event`. */
    event: string;
    /** `host/owner/name` */
    repo: string;
    branch: string;
    commit: string;
    /** These three are 0, empty and false for a branch with no pull request. */
    number: number;
    title: string;
    draft: boolean;
    url: string;
    /** The name of the check that failed. It is asked about each. */
    check: string;
    /** Who wrote the review or comment, and what. */
    author: string;
    text: string;
  };
}
