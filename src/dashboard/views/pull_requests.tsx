// The followed pull requests. All that a forge said is outside text, its addresses too.
import type { Child } from "hono/jsx";
import { type PricedBranch, standingOf } from "../../control/pull_requests/report.ts";
import type { PullRequestStatus } from "../../control/pull_requests/status.ts";
import { counted, formatCost } from "../../support/format.ts";
import { fingerprint } from "../../support/hash.ts";
import { sessionLink } from "../links.ts";
import { Age, Badge, Card, Count, Empty, excerpt, type Html, Status } from "./parts.tsx";

const MAX_IN_GROUP = 100;
const MAX_CHECKS = 6;
const MAX_SESSIONS = 3;
const TONE_ORDER = ["bad", "warn", "good", "busy", "plain"];

/** The journal's id and title of a session, by the id that its client gave it. */
export type SessionNames = (id: string) => { id: string; title: string } | undefined;

function ForgeLink({ url, children }: { url: string | null; children: Child }): Html {
  return url && /^https?:\/\//i.test(url)
    ? <a href={url} target="_blank" rel="noreferrer">{children}</a>
    : <span>{children}</span>;
}

function Badges({ branch }: { branch: PricedBranch }): Html {
  const { check_runs, review, given_up, draft } = branch;
  const inState = (...states: string[]) => check_runs.filter(({ state }) => states.includes(state));
  const [failed, running, passed] = [inState("failed"), inState("pending"), inState("passed")];
  const standing = standingOf(branch).label;
  return (
    <p class="badges">
      {failed.slice(0, MAX_CHECKS).map(({ name, url }) => (
        <Badge key={name} tone="bad">
          <ForgeLink url={url}>✗ {excerpt(name, 32)}</ForgeLink>
        </Badge>
      ))}
      {failed.length > MAX_CHECKS && <Badge tone="bad">{failed.length - MAX_CHECKS} more</Badge>}
      {running.length > 0 && <Badge tone="busy">{running.length} running</Badge>}
      {passed.length > 0 && <Badge tone="good">{passed.length} passed</Badge>}
      {review === "approved" && standing !== "approved" && <Badge tone="good">approved</Badge>}
      {review === "changes_requested" && standing !== "changes requested" && (
        <Badge tone="warn">changes requested</Badge>
      )}
      {draft && standing !== "draft" && <Badge>draft</Badge>}
      {given_up.length > 0 && <Badge tone="warn">left to you: it keeps failing</Badge>}
    </p>
  );
}

function Row({ branch, names }: { branch: PricedBranch; names: SessionNames }): Html {
  const { repo, number, url, title, base, sessions, spend, untrusted } = branch;
  const { label, tone } = standingOf(branch);
  const facts = [
    repo.slice(repo.indexOf("/") + 1) + (number === null ? "" : `#${number}`),
    base && `${branch.branch} → ${base}`,
    spend.total_tokens > 0 && formatCost(spend),
  ];
  return (
    <li id={`pull-${fingerprint(`${repo} ${branch.head_repo} ${branch.branch}`)}`} class="pull">
      <p class="ends">
        <b class="gist">
          <ForgeLink url={url}>{excerpt(title ?? branch.branch)}</ForgeLink>
        </b>
        <Status tone={tone} label={label[0].toUpperCase() + label.slice(1)} />
      </p>
      <p class="text muted">{facts.filter(Boolean).join(" · ")}</p>
      <Badges branch={branch} />
      {sessions.slice(0, MAX_SESSIONS).flatMap((id) =>
        names(id) ?? []
      ).map(({ id, title }) => (
        <p key={id} class="gist muted">
          ↳ <a href={`${sessionLink(id, { page: "latest" })}#end`}>{excerpt(title)}</a>
        </p>
      ))}
      {untrusted.length > 0 && (
        <details>
          <summary>{counted(untrusted.length, "comment")} that no agent saw</summary>
          {untrusted.map(({ author, text, url, at }) => (
            <div key={url} class="payload">
              <p class="muted">
                <ForgeLink url={url}>{excerpt(author, 60)}</ForgeLink>, who is not trusted ·{" "}
                <Age ts={at} />
              </p>
              <p class="text">{text}</p>
            </div>
          ))}
        </details>
      )}
    </li>
  );
}

interface Props extends Pick<PullRequestStatus, "is_polling" | "faults"> {
  branches: PricedBranch[];
  names: SessionNames;
}

const GROUPS: [id: string, title: string, PricedBranch["state"][]][] = [
  ["open-pulls", "Open", ["open"]],
  ["pushed", "Pushed, with no pull request", ["pushed"]],
  ["ended-pulls", "Ended in the last day", ["merged", "closed"]],
];

export function PullRequests({ is_polling, faults, branches, names }: Props): Html {
  const rank = (it: PricedBranch): number => TONE_ORDER.indexOf(standingOf(it).tone);
  const sorted = branches.toSorted((a, b) => rank(a) - rank(b));
  return (
    <>
      {!is_polling && (
        <p id="not-polling" class="notice">No collector is polling, so this may be out of date.</p>
      )}
      {faults.map(({ repo, error, fix, is_warning }) => (
        <p key={repo + error} class={is_warning ? "notice" : "notice bad"}>
          {repo && !error.includes(repo) && `${repo}: `}
          {error}. {fix}
        </p>
      ))}
      {GROUPS.map(([id, title, states]) => {
        const members = sorted.filter(({ state }) => states.includes(state));
        return members.length > 0 && (
          <Card key={id} id={id} title={[title, <Count key="count" count={members.length} />]}>
            <ul class="rows">
              {members.slice(0, MAX_IN_GROUP).map((it) => (
                <Row key={it.head_repo + it.branch} branch={it} names={names} />
              ))}
            </ul>
            {members.length > MAX_IN_GROUP && (
              <footer>
                For the rest: <code>agent-watcher prs --all</code>
              </footer>
            )}
          </Card>
        );
      })}
      {branches.length === 0 && (
        <section class="card">
          <Empty title="No branch is followed yet" command="agent-watcher check">
            One shows here once a session has pushed it. This lists what would be followed.
          </Empty>
        </section>
      )}
    </>
  );
}

export function NotFollowing(): Html {
  return (
    <section class="card">
      <Empty title="Pull requests are not followed" command="sources: { pull_requests: {} }">
        With this in the config, a session hears of its failed checks, reviews and conflicts.
        Restart the dashboard once you have added it.
      </Empty>
    </section>
  );
}
