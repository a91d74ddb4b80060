// A host reads its oldest batch from the stream, and acknowledges it by deleting it. A consumer
// would hand out an unacknowledged one again behind newer ones, and to make one anew for order's
// sake can leave it without a leader for as long as a node of the cluster is down.
import type { MsgRequest, StoredMsg } from "@nats-io/jetstream";
import type { Part } from "../../support/supervise.ts";
import { MAX_LINE_BYTES } from "../inbox/json_line.ts";
import { nameProblem } from "../inbox/ping.ts";
import { PIECE_HEADER } from "./batch.ts";
import { type Link, throughElection } from "./link.ts";
import { explainFileFault, type Member } from "./member.ts";
import { batchSubject, PINGS_STREAM, senderOf } from "./subjects.ts";
import { type TryInbox, Unpacker } from "./unpack.ts";

const RETRY_MS = 4000;

/**
 * Takes this host's batches from the hub. Where an inbox cannot be written, its batch stays on the
 * hub, and so do that sender's later ones for it, to keep their order. All else goes on arriving.
 */
export class Receiver {
  readonly #unpacker: Unpacker;
  /** By `from HOST for INBOX`: the first message that could not be written. */
  readonly #stuck = new Map<string, number>();
  #retriedAt = 0;
  #nextSeq = 0;
  #oldestUndeleted = Infinity;

  constructor(
    private readonly part: Part,
    private readonly member: Member,
    private readonly link: Link,
  ) {
    this.#unpacker = new Unpacker(member);
    part.forgetFaults((item) => item.startsWith("from "));
  }

  /** Takes all that the hub holds. It throws where the link is at fault. */
  async takeAll(): Promise<void> {
    this.#nextSeq = Math.min(this.#nextSeq, this.#oldestUndeleted);
    this.#oldestUndeleted = Infinity;
    while (!this.part.signal.aborted) {
      const message = await this.#firstFrom(this.#nextSeq);
      if (message) {
        await this.#take(message);
        this.#nextSeq = message.seq + 1;
        this.part.progress();
      } else if (!await this.#retryStuck()) return;
    }
  }

  /** True where an inbox can be written again. Reading then goes on from its first stuck message. */
  async #retryStuck(): Promise<boolean> {
    if (this.#stuck.size === 0 || performance.now() - this.#retriedAt < RETRY_MS) return false;
    this.#retriedAt = performance.now();
    for (const [item, seq] of [...this.#stuck]) {
      const message = await this.#firstFrom(seq);
      this.#stuck.delete(item);
      if (message?.seq === seq) await this.#take(message);
      if (this.#stuck.has(item)) continue;
      this.part.clearFault(item);
      this.#nextSeq = seq + 1;
      return true;
    }
    return false;
  }

  #firstFrom(seq: number): Promise<StoredMsg | null> {
    const { streams } = this.link.manager;
    // The server takes `next_by_subj` here too, though the client's types have it elsewhere.
    const request = { seq, next_by_subj: batchSubject(this.member.fleet.host) } as MsgRequest;
    return throughElection(this.part, "receiving", () => streams.getMessage(PINGS_STREAM, request));
  }

  async #take(message: StoredMsg): Promise<void> {
    const { seq } = message;
    const host = senderOf(message.subject);
    const tryInbox: TryInbox = async (inbox, write) => {
      const item = `from ${host} for ${inbox}`;
      if (this.#stuck.has(item)) return false;
      try {
        await write();
      } catch (error) {
        this.#stuck.set(item, seq);
        this.part.noteFault(error, { item, explain: explainFileFault });
      }
      return !this.#stuck.has(item);
    };
    const options = { item: "arrivals", longestPauseMs: RETRY_MS, explain: explainFileFault };
    if (!await this.part.retry(() => this.#store(host, message, tryInbox), options)) return;
    this.link.manager.streams.deleteMessage(PINGS_STREAM, seq, false)
      .catch(() => this.#oldestUndeleted = Math.min(this.#oldestUndeleted, seq));
  }

  /** True where the hub need not keep the message any longer. */
  async #store(host: string, { data, header }: StoredMsg, tryInbox: TryInbox): Promise<boolean> {
    const { traffic } = this.member;
    const refuse = (why: string): Promise<boolean> =>
      this.#unpacker.refuse(host, data, why).then(() => true);
    if (nameProblem(host)) return await refuse("that is no host's name");
    const piece = header.get(PIECE_HEADER);
    if (!piece) return await this.#unpacker.unpack(host, data, tryInbox);

    const [, id, n, count] = /^([\w-]{1,64}) (\d{1,6}) (\d{1,6})$/.exec(piece) ?? [];
    if (!id) return await refuse(`${PIECE_HEADER} is not: ID N COUNT`);
    const batch = `${id} ${host}`;
    if (Number(n) < Number(count) - 1) {
      traffic.addPiece(batch, Number(n), data);
      return true;
    }
    const pieces = [...traffic.piecesOf(batch), data];
    const whole = new Blob(pieces as BlobPart[]);
    if (whole.size > 2 * MAX_LINE_BYTES) await refuse("it is too large");
    // With pieces missing, this is the last one again, of a batch that is in already.
    else if (pieces.length === Number(count)) {
      if (!await this.#unpacker.unpack(host, await whole.bytes(), tryInbox)) return false;
    }
    traffic.dropPieces(batch);
    return true;
  }
}
