import { isOwnEntry } from '../../budget/settlement/debits.js';
import { pinMirror } from '../../budget/settlement/pin-mirror.js';
import type { Consensus } from '../../hedera/consensus.js';
import type { MirrorNodeClient } from '../../hedera/mirror-node-client.js';
import { hasRun } from '../../hedera/mirror/contract-records.js';
import { expiryMsOf, payerOf } from '../../hedera/transaction-id.js';
import { sleep } from '../../rpc/sleep.js';
import type { Clock } from '../../telemetry/runtime.js';
import type { Event } from '../pool/events.js';
import { GAP_WAIT_MS } from '../pool/next-actions.js';
import type { Entry, Submission } from '../pool/queue.js';
import { usedItsNonce } from '../precheck/used-its-nonce.js';
import { FirstPoll } from './first-poll.js';
import { isSendable } from './submitter.js';

interface Parts {
  consensus: Consensus;
  mirror: MirrorNodeClient;
  hasKeyFor(payer: string, hash: string): boolean;
  clock: Clock;
}

const MAX_NODES = 3;
/** A node that has said OK gets this long, since a copy through another node is paid for if the first does arrive. */
const TRUST_MS = 4000;
/** The mirror is asked only once the nodes have had this long to give a receipt. */
const MIRROR_AFTER_MS = 3000;
const MIRROR_POLL_MS = 500;
/** Longer than a CDN keeps an account. */
const ACCOUNT_CACHE_MS = 2500;

const within = (ms: number, least: number, most: number): number => Math.min(Math.max(ms, least), most);
const nonceOn = async (mirror: MirrorNodeClient, sender: string): Promise<number> =>
  Number((await mirror.account(sender))?.ethereum_nonce ?? 0);

/**
 * Finds out what has become of a transaction. Each method asks once, and gives the news or else pauses. Nothing gives
 * up on an id before it is certain to be dead, or the same transaction could be sent and charged again.
 */
export class Receipts {
  readonly #firstPoll = new FirstPoll();

  constructor(private readonly parts: Parts) {}

  async poll({ hash }: Entry, submission: Submission): Promise<Event | undefined> {
    const { consensus, clock } = this.parts;
    const { transactionId: id, nodes, accepted, overtaken, sentAtMs } = submission;
    const delayMs = this.#firstPoll.delayMs(submission, clock.now());
    if (delayMs > 0) await sleep(delayMs);
    const askedAtMs = clock.now();
    // Every node has the receipt once there is one, but until then only one that took the id knows it.
    const receipt = await consensus.receipt(
      id,
      nodes.findLast((node) => consensus.healthy(node)) ?? consensus.pickNode([]),
    );
    if (receipt === 'pending') this.#firstPoll.pending(submission, askedAtMs);
    else if (receipt) {
      this.#firstPoll.decided(submission);
      return { type: 'receipt', id, receipt };
    }

    const ageMs = clock.now() - sentAtMs;
    const overdue = clock.now() > expiryMsOf(id);
    const mayBeLost = accepted ? (!receipt || overtaken) && ageMs >= TRUST_MS : !receipt;
    if (mayBeLost && isSendable(submission, clock.now()) && this.parts.hasKeyFor(payerOf(id), hash)) {
      await sleep(accepted ? 0 : 100);
      return { type: 'resent', id, node: this.#nextNode(submission) };
    }
    const asksMirror = overdue || (!receipt && ageMs >= MIRROR_AFTER_MS);
    const news = asksMirror ? await this.#askMirror(submission) : undefined;
    if (!news) await sleep(asksMirror ? 1000 : within(ageMs / 2, 20, 250));
    return news;
  }

  /** Waits until the mirror has the transaction, and so knows all that came before it. */
  async reconcile(
    sender: string,
    { nonce }: Entry,
    { transactionId: id, status }: Submission,
  ): Promise<Event | undefined> {
    const pinned = this.parts.mirror.pinned();
    if (!(await pinned.transactionEntries(id))) return sleep(MIRROR_POLL_MS).then(() => undefined);
    if (status === 'WRONG_NONCE') {
      // The very nonce that consensus has turned down is more likely an old answer than one that has since come due.
      const first = await nonceOn(pinned, sender);
      const accountNonce = first === nonce ? await sleep(ACCOUNT_CACHE_MS).then(() => nonceOn(pinned, sender)) : first;
      return { type: 'reconciled', id, ran: false, accountNonce };
    }
    const result = await pinned.contractResult(id);
    return { type: 'reconciled', id, ran: result !== null && hasRun(result) };
  }

  async lookUp(sender: string, { hash, nonce }: Entry): Promise<Event | undefined> {
    const pinned = this.parts.mirror.pinned();
    const account = await pinned.account(sender);
    const isUsed = account !== null && (account.ethereum_nonce ?? 0n) > nonce;
    const ran = isUsed ? await usedItsNonce(pinned, { account: account.account, hash, nonce }) : undefined;
    return ran === undefined ? sleep(MIRROR_POLL_MS).then(() => undefined) : { type: 'nonce used', hash, ran };
  }

  /** Asks ever less often, since a gap costs its sender nothing. */
  async watchGap(sender: string, deadlineMs: number): Promise<Event> {
    const { mirror, clock } = this.parts;
    const leftMs = deadlineMs - clock.now();
    await sleep(within(leftMs > 0 ? Math.min(GAP_WAIT_MS - leftMs, leftMs) : -leftMs / 4, MIRROR_POLL_MS, 5000));
    const { pinned = mirror, headMs } = clock.now() < deadlineMs ? {} : await pinMirror(mirror);
    return { type: 'tick', mirror: { nonce: await nonceOn(pinned, sender), asOfMs: headMs } };
  }

  /** A node that may have it already can be asked again for free. */
  #nextNode({ nodes, accepted, noFurtherNode }: Submission): string {
    const { consensus } = this.parts;
    const last = nodes.at(-1) ?? '';
    const stays = (noFurtherNode ?? nodes.length >= MAX_NODES) || (!accepted && consensus.healthy(last));
    return stays ? (nodes.find((node) => consensus.healthy(node)) ?? last) : consensus.pickNode(nodes);
  }

  async #askMirror({ transactionId: id }: Submission): Promise<Event | undefined> {
    const { pinned, completeToMs } = await pinMirror(this.parts.mirror);
    const entry = (await pinned.transactionEntries(id))?.find(isOwnEntry);
    if (entry) return { type: 'receipt', id, receipt: { status: entry.result, fileId: entry.entity_id ?? undefined } };
    return completeToMs >= expiryMsOf(id) ? { type: 'expired', id } : undefined;
  }
}
