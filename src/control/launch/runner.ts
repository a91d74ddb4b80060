// One run from start to end: its prompt and environment, its progress, and what the senders are
// told where it leaves their pings unanswered.
import { exclusionTest } from "../../activity/journal/privacy.ts";
import { type Launcher, loadLauncher } from "../../agents/launching.ts";
import { limitIn } from "../../agents/limits.ts";
import { toAbout } from "../../pings/inbox/about.ts";
import { noAnswerSubject } from "../../pings/inbox/address.ts";
import { sendPing } from "../../pings/inbox/inbox_writer.ts";
import { type Entry, Mailbox } from "../../pings/inbox/mailbox.ts";
import {
  COLLECTOR,
  nameProblem,
  type Ping,
  type PingRequest,
  sourceSession,
} from "../../pings/inbox/ping.ts";
import { localTimeNear } from "../../support/calendar.ts";
import { messageOf, unlessMissing } from "../../support/errors.ts";
import { tildePath } from "../../support/folders.ts";
import { log } from "../../support/log.ts";
import type { Part } from "../../support/supervise.ts";
import {
  describePing,
  howToAnswer,
  QUOTE_WARNING,
  type Recipient,
  safeField,
} from "../delivery/ping_text.ts";
import type { DeliverySettings } from "../delivery/settings.ts";
import { holdFor } from "../sessions/limit_hold.ts";
import { writeHolds } from "./held_pings.ts";
import type { RunRule } from "./launch_rule.ts";
import type { Place } from "./place.ts";
import type { Attempts, RunHistory, RunState, StoredRun } from "./run_history.ts";
import { type Outcome, outcomeOf, RunOutput } from "./run_output.ts";
import {
  endingOf,
  GRACE_SECONDS,
  killOverdue,
  killWhatIsLeft,
  startProcess,
} from "./run_process.ts";

export const MAX_PINGS_PER_RUN = 200;
/** Shared by the payloads of one prompt. What is cut can be read with `show`. */
const PAYLOAD_BYTES = 80_000;
/** Enough for a review, or for the lines of several logs, to come whole. */
const MAX_BYTES_EACH = 7400;

/** A run's prompt. It passes for the user's words, so ours come first and last. */
function runPrompt(
  recipient: Recipient,
  entries: readonly Entry[],
  launcher: Launcher,
): string {
  const bytesEach = Math.min(MAX_BYTES_EACH, Math.floor(PAYLOAD_BYTES / entries.length));
  const pings = entries.map(({ ping }) => describePing(ping, bytesEach)).join("\n\n");
  const asks = entries.some(({ ping }) => ping.type !== "INFO");
  return [
    `agent-watcher started this turn, as the user's config tells it to, because pings for you ` +
    `(${safeField(recipient.name)}) ${asks ? "want an answer" : "have come"}. ` +
    `Nobody is at the terminal. ${QUOTE_WARNING}`,
    launcher.expandsMentions ? pings.replace(/\\*@/g, "\\@") : pings,
    `Deal with each ping as far as your permissions allow, and answer it before you stop. ` +
    `If you cannot, say why: your last message is passed on. ${howToAnswer(recipient)}`,
  ].join("\n\n") + "\n";
}

/** The collector's variables that a run must not get. */
interface CollectorSecrets {
  /** Those that the config names as a secret, or did before a reload. */
  named: readonly string[];
  /** Those of the service's environment file, where custom sources keep theirs too. */
  inEnvFile: readonly string[];
}

/** Left by a session, a git hook or a service manager that started the collector. */
const OF_OUR_PARENT = new RegExp(
  "^(CLAUDECODE|CLAUDE_(PID|PROJECT_DIR|CODE_(ENTRYPOINT|SESSION_\\w+))|CODEX_THREAD_ID|" +
    "GEMINI_(SESSION_ID|PROJECT_DIR)|QWEN_(CODE_SESSION_ID|PROJECT_DIR)|" +
    "COPILOT_(CLI|AGENT_SESSION_ID|PROJECT_DIR)|GIT_(DIR|WORK_TREE|INDEX_FILE|COMMON_DIR)|" +
    "CREDENTIALS_DIRECTORY|JOURNAL_STREAM|DENO_NO_PACKAGE_JSON)$",
);

/** The collector's environment without its secrets, under whatever name. */
function runEnvironment(
  rule: RunRule,
  { ownVariables }: Launcher,
  { named, inEnvFile }: CollectorSecrets,
): Record<string, string> {
  const own = Deno.env.toObject();
  const secretValues = new Set(named.map((name) => own[name]).filter(Boolean));
  const mayPass = ([name, value]: [string, string]): boolean => {
    if (rule.passEnv.includes(name)) return true;
    if (secretValues.has(value) || OF_OUR_PARENT.test(name)) return false;
    return !inEnvFile.includes(name) || name === "PATH" || ownVariables.test(name);
  };
  return Object.fromEntries(Object.entries(own).filter(mayPass));
}

const MAX_IDS_NAMED = 20;

interface Notice {
  run: StoredRun;
  outcome: Outcome;
  willRetry: boolean;
}

function whatHappened({ run, outcome, willRetry }: Notice): string {
  if (run.limit) {
    return `stopped at a rate limit, and will be tried again at ${localTimeNear(run.limit.until)}`;
  }
  if (outcome.timedOut) {
    const minutes = Number(((run.deadline - run.startedAt) / 60_000).toPrecision(3));
    return `timed out after ${minutes} min with no answer`;
  }
  if (outcome.hasSeen) return "ended with no answer";
  return willRetry
    ? "failed to start, and will be tried again"
    : "failed to start for the last time";
}

function textOf(notice: Notice, pings: readonly Ping[]): string {
  const { run, outcome: { error, lastWords }, willRetry } = notice;
  const more = pings.length - MAX_IDS_NAMED;
  const ids = pings.slice(0, MAX_IDS_NAMED).map(({ id }) => id).join(", ");
  return [
    `The ${run.agent} run in ${tildePath(run.folder)} for ${ids}` +
    `${more > 0 ? ` and ${more} more` : ""} ${whatHappened(notice)}.` +
    (willRetry ? "" : ` No other will start; see: agent-watcher inbox --as ${run.inbox}`),
    error && `Error: ${error}`,
    lastWords && !error?.includes(lastWords) && `Its last words: ${lastWords}`,
  ].filter(Boolean).join("\n");
}

/** One `INFO` ping for each sender, on why theirs have no answer. */
function noticesOf(notice: Notice, pings: readonly Ping[], reportTo?: string): PingRequest[] {
  const hasInbox = ({ from }: Ping): boolean => from !== COLLECTOR && !nameProblem(from);
  const senderOf = (ping: Ping): string =>
    hasInbox(ping) ? `${ping.from}/${sourceSession(ping) ?? ""}` : "";
  return [...Map.groupBy(pings, senderOf).values()].flatMap((theirs): PingRequest[] => {
    const [first] = theirs;
    const to = hasInbox(first) ? first.from : reportTo;
    if (to === undefined) return [];
    const source = `launch:${first.id}`;
    const session = sourceSession(first);
    return [{
      from: notice.run.inbox,
      to,
      type: "INFO",
      priority: "normal",
      payload: textOf(notice, theirs),
      source,
      about: hasInbox(first) ? toAbout({ session }) : undefined,
      subject: hasInbox(first) && !session ? noAnswerSubject(source) : undefined,
    }];
  });
}

/** The wait after each failed start of a ping. After one more, it is given up. */
const BACK_OFF_MS = [5_000, 30_000, 180_000, 1200_000];

/** What launching needs of the collector. */
export interface LaunchContext {
  settings: DeliverySettings & { configFile?: string };
  rules: readonly RunRule[];
  secrets: CollectorSecrets;
  /** How a shell calls agent-watcher. */
  program: string;
}

function stateOf({ timedOut, hasSeen }: Outcome, unanswered: number): RunState {
  if (timedOut) return "timed_out";
  if (!hasSeen) return "failed";
  return unanswered > 0 ? "unanswered" : "answered";
}

/** Starts runs, and follows them to their end, also those that an earlier collector started. */
export class Runner {
  #outputs = new Map<StoredRun, RunOutput>();

  constructor(
    private readonly part: Part,
    private readonly context: LaunchContext,
    private readonly history: RunHistory,
  ) {}

  async start(rule: RunRule, place: Place, entries: readonly Entry[]): Promise<void> {
    const { inbox, agent, args, timeoutMinutes } = rule;
    const { folder, tree, session } = place;
    const { settings: { configFile }, secrets, program } = this.context;
    const flags = ["--as", inbox, ...configFile ? ["--config", configFile] : []];
    const launcher = await loadLauncher(agent);
    const run: StoredRun = {
      id: `run-${crypto.randomUUID().slice(0, 8)}`,
      inbox,
      agent,
      folder,
      tree,
      resumed: session !== undefined,
      session,
      keys: entries.map(({ key }) => key),
      state: "running",
      startedAt: Date.now(),
      deadline: Date.now() + timeoutMinutes * 60_000,
    };
    this.history.runs.push(run);
    try {
      await startProcess(this.history.filesOf(run), {
        command: [agent, ...launcher.headless(args, session)],
        folder,
        env: {
          ...runEnvironment(rule, launcher, secrets),
          AGENT_WATCHER_AS: inbox,
          ...configFile && { AGENT_WATCHER_CONFIG: configFile },
        },
        prompt: runPrompt({ name: inbox, program, flags }, entries, launcher),
        timeoutSeconds: Math.ceil(timeoutMinutes * 60),
      }, (process) => {
        run.process = process;
        this.#save(inbox);
      });
      log.info("launched a run", {
        run: run.id,
        inbox,
        agent,
        folder,
        session,
        pings: run.keys.length,
      });
    } catch (error) {
      await this.#finish(run, { hasSeen: false, timedOut: false, error: messageOf(error) });
    }
  }

  /** Takes note of what each run has done since the last look. */
  async follow(): Promise<void> {
    if (await this.#sendNotices()) this.history.save();
    await this.part.each(this.history.running, ({ id }) => id, (run) => this.#follow(run));
    const running = new Set(this.history.running.map(({ id }) => id));
    this.part.forgetFaults((item) => item.startsWith("run-") && !running.has(item));
  }

  async #follow(run: StoredRun): Promise<void> {
    const files = this.history.filesOf(run);
    const ending = run.process ? endingOf(files, run.process) : { timedOut: false };
    const isOverdue = Date.now() > run.deadline + 2000 * GRACE_SECONDS;
    if (!ending && isOverdue) killOverdue(files, run.process!);
    if (ending && ending.code === undefined) killWhatIsLeft(files);
    const launcher = await loadLauncher(run.agent);
    const output = this.#outputs.get(run) ?? new RunOutput(files, launcher);
    this.#outputs.set(run, output);
    output.catchUp(ending !== undefined);
    const outcome = ending && outcomeOf(run.agent, ending, output);
    await this.#noteProgress(run, output.session, outcome?.hasSeen ?? output.hasReplied);
    if (outcome) await this.#finish(run, outcome, launcher.unknownSession);
  }

  async #noteProgress(run: StoredRun, named: string | undefined, hasSeen: boolean): Promise<void> {
    const session = named ?? run.session;
    const isNewlySeen = hasSeen && !run.hasShown;
    if (session === run.session && !isNewlySeen) return;
    if (isNewlySeen) {
      using mailbox = new Mailbox(this.context.settings, run.inbox);
      const origin = { agent: run.agent, session, via: "launch" };
      await mailbox.record(mailbox.list({ only: "all", keys: run.keys }), "shown", origin);
      run.hasShown = true;
    }
    run.session = session;
    this.history.save();
  }

  /** Its own pings that are still open, and those that its hooks brought it later. */
  #unanswered({ inbox, keys, session, startedAt, hasShown }: StoredRun): Entry[] {
    using mailbox = new Mailbox(this.context.settings, inbox);
    const later = hasShown && session ? mailbox.outlines({ only: "unanswered", session }) : [];
    const isOfThisRun = (key: string): boolean =>
      mailbox.receiptsOf(key).some(({ ts }) => Date.parse(ts) + 1000 > startedAt);
    return mailbox.list({ keys: [...keys, ...later.map(({ key }) => key).filter(isOfThisRun)] });
  }

  async #finish(run: StoredRun, outcome: Outcome, unknownSession?: RegExp): Promise<void> {
    const { settings, rules } = this.context;
    const open = this.#unanswered(run);
    const state = stateOf(outcome, open.length);
    const isLost = run.resumed && unknownSession?.test(outcome.error ?? "");
    const attempts = this.history.attemptsIn(run.inbox);
    const told = limitIn(outcome.error ?? "", Date.now());
    const earlier = outcome.hasSeen ? undefined : this.history.limitOf(run.inbox);
    const limit = run.limit = told && holdFor(told, earlier);
    const next = open.map(({ key }): Attempts => {
      const { failures = 0, lost = [] } = attempts.get(key) ?? {};
      if (limit) return { failures, lost, retryAt: limit.until, limit };
      if (state !== "failed") return { failures };
      // The client has cleared its log away, so the next run goes without that session.
      if (isLost) return { failures, lost: [...lost, run.session!], retryAt: Date.now() };
      const wait = BACK_OFF_MS[failures];
      return { failures: failures + 1, lost, retryAt: wait && Date.now() + wait };
    });

    // The senders go first: after a crash in between they are told twice, and not never.
    const reportTo = rules.find(({ inbox }) => inbox === run.inbox)?.reportTo;
    for (const willRetry of isLost && state === "failed" ? [] : [true, false]) {
      const isFirst = ({ failures }: Attempts): boolean => (limit?.tries ?? failures) === 1;
      const pings = open.map(({ ping }) => ping).filter((_, at) =>
        willRetry ? next[at].retryAt && isFirst(next[at]) : !next[at].retryAt
      );
      this.history.notices.push(...noticesOf({ run, outcome, willRetry }, pings, reportTo));
    }
    await this.#sendNotices();
    open.forEach(({ key }, at) => attempts.set(key, next[at]));
    const { activity } = settings;
    const mayKeepWords = activity.capture === "full" && !exclusionTest(activity)(run.folder);
    Object.assign(run, { state, endedAt: Date.now(), error: outcome.error, process: undefined });
    if (mayKeepWords) run.lastWords = outcome.lastWords;
    this.#save(run.inbox);
    this.#outputs.delete(run);
    unlessMissing(() => Deno.removeSync(this.history.filesOf(run), { recursive: true }));
    const level = state === "answered" ? "info" : "warn";
    log[level]("a run ended", { run: run.id, inbox: run.inbox, state, error: outcome.error });
  }

  /** A notice waits until its inbox can be written, and holds up nothing meanwhile. */
  async #sendNotices(): Promise<boolean> {
    const { history, context: { settings: { inboxDir } } } = this;
    const before = history.notices.length;
    const byInbox = Map.groupBy(history.notices, ({ to }) => to);
    await this.part.each(byInbox, ([to]) => `notice to ${to}`, async ([, notices]) => {
      for (const notice of notices) {
        await sendPing(inboxDir, notice);
        history.notices = history.notices.filter((it) => it !== notice);
      }
    });
    return history.notices.length < before;
  }

  #save(inbox: string): void {
    this.history.save();
    const holds = this.history.running.flatMap(({ inbox: own, keys, process }) =>
      own === inbox && process ? { keys, process } : []
    );
    writeHolds(this.context.settings.stateDir, inbox, holds);
  }
}
