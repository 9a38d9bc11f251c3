import type { Consensus } from '../../hedera/consensus.js';
import type { MirrorTransaction } from '../../hedera/mirror/ledger-records.js';
import { msOf } from '../../hedera/timestamp.js';
import { parseTransactionId } from '../../hedera/transaction-id.js';
import type { Clock } from '../../telemetry/runtime.js';
import type { Sent } from '../pool/submission.js';

/**
 * If transaction B reaches consensus before an earlier transaction A, then A may have been lost. Nodes differ a little
 * in speed, so this only counts if B was sent at least this long after A.
 */
const HEAD_START_MS = 2000;

/** A transaction that reached consensus. */
interface Delivery {
  sentAtMs: number;
  /** The time from its send to its receipt. */
  latencyMs: number;
}

/**
 * Finds nodes that accept transactions and then lose them. A missing receipt alone does not show that, because the
 * whole network may be slow or frozen. The evidence is that a later transaction, sent through another node, reached
 * consensus.
 */
export class DeliveryTracker {
  /** For each node, the most recently sent transaction that is known to have reached consensus. */
  readonly #deliveries = new Map<string, Delivery>();
  /** The nodes that seem to have lost a transaction, each with the time at which that transaction was sent. */
  readonly #suspects = new Map<string, number>();
  /** For each node that was found to lose transactions, when the last lost transaction was sent. */
  readonly #lastLossMs = new Map<string, number>();

  constructor(
    private readonly consensus: Pick<Consensus, 'reportFault' | 'reportDelivery'>,
    private readonly clock: Clock,
  ) {}

  /**
   * Records that the node which took this transaction delivered it to consensus. If several nodes had the transaction
   * id, nothing is recorded, because it is unknown which of them delivered it.
   */
  delivered({ nodes: [node, ...others], sentAtMs }: Sent): void {
    if (node !== undefined && others.length === 0)
      this.#record(node, { sentAtMs, latencyMs: this.clock.now() - sentAtMs });
  }

  /**
   * Records a transaction that the mirror lists, even another relay's, as evidence that the node which submitted it
   * works. Its real send time is unknown, so this uses the earliest possible one: the timestamp in its id.
   */
  listed({ node, transaction_id: id, consensus_timestamp: consensusNanos }: MirrorTransaction): void {
    const { validStartNanos } = parseTransactionId(id);
    if (node !== null && validStartNanos <= consensusNanos)
      this.#record(node, { sentAtMs: msOf(validStartNanos), latencyMs: 0 });
  }

  /**
   * Whether this transaction seems lost: another node has delivered a later transaction to consensus, in much less time
   * than this transaction has been waiting.
   */
  isOvertaken({ nodes, sentAtMs }: Sent): boolean {
    const ageMs = this.clock.now() - sentAtMs;
    return [...this.#deliveries].some(
      ([node, later]) =>
        !nodes.includes(node) &&
        later.sentAtMs >= sentAtMs + HEAD_START_MS &&
        ageMs >= 2 * later.latencyMs + HEAD_START_MS,
    );
  }

  /** Records that the last node to accept this transaction seems to have lost it. */
  lost({ nodes, sentAtMs }: Sent): void {
    const node = nodes.at(-1);
    if (node === undefined) return;
    this.#suspects.set(node, sentAtMs);
    this.#judgeSuspects();
  }

  #record(node: string, delivery: Delivery): void {
    if (delivery.sentAtMs < (this.#deliveries.get(node)?.sentAtMs ?? 0)) return;
    this.#deliveries.set(node, delivery);
    // Only a transaction that was sent after the lost one shows that the node works again.
    if (delivery.sentAtMs > (this.#lastLossMs.get(node) ?? 0)) this.consensus.reportDelivery(node);
    this.#judgeSuspects();
  }

  /**
   * Checks each node that is suspected of losing a transaction. The suspicion is dropped if that node has delivered a
   * later transaction to consensus. If only other nodes have done so, the relay avoids the suspected node for a while.
   */
  #judgeSuspects(): void {
    for (const [suspect, lostAtMs] of this.#suspects) {
      const workingNodes = [...this.#deliveries]
        .filter(([, { sentAtMs }]) => sentAtMs > lostAtMs)
        .map(([node]) => node);
      if (workingNodes.length === 0) continue;
      this.#suspects.delete(suspect);
      if (workingNodes.includes(suspect)) continue;
      this.#lastLossMs.set(suspect, lostAtMs);
      this.consensus.reportFault(suspect, 'losing');
    }
  }
}
