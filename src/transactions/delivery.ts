import { feeBound } from '../budget/fee-bounds.js';
import { finalAtMs, pinMirror } from '../budget/settlement/finality.js';
import type { Attempt, Spending } from '../budget/spending.js';
import type { Consensus, Receipt, TransactionBody } from '../hedera/consensus.js';
import type { MirrorNodeClient } from '../hedera/mirror-node-client.js';
import { NANOS_PER_MS } from '../hedera/timestamp.js';
import { parseTransactionId } from '../hedera/transaction-id.js';
import { atLeastZero } from '../rpc/bigints.js';
import { unlessUnavailable } from '../rpc/errors.js';
import type { Clock } from '../telemetry/runtime.js';
import type { Pacer } from './pacer.js';
import type { Flight } from './queue.js';

/** Nodes refuse an id with less than 10 s to live. */
const LAST_SEND_BEFORE_EXPIRY_MS = 11_000;
const MAX_NODES = 3;
const MAX_FEE_RAISES = 2;
/** The mirror is asked only once the nodes have had this long to give a receipt. */
const MIRROR_AFTER_MS = 3000;

/** The node did not take it, but it or another may. */
const PASSING_CODES = new Set([
  'BUSY',
  'PLATFORM_NOT_ACTIVE',
  'PLATFORM_TRANSACTION_NOT_CREATED',
  'INVALID_NODE_ACCOUNT',
]);

export type Fate =
  | { is: 'decided'; receipt: Receipt }
  /** No node took it. Without a code it never left: the budget no longer held for it, or could not be reached. */
  | { is: 'refused'; code?: string; passing: boolean }
  /** It may have left, but never reached consensus and now never can. */
  | { is: 'expired' };

export interface DeliveryParts {
  consensus: Consensus;
  mirror: MirrorNodeClient;
  spending: Spending;
  clock: Clock;
  pacer: Pacer;
}

export interface Parcel {
  /** As stored. */
  flight: Flight;
  /** Whether another worker may have sent it already. */
  inherited: boolean;
  holdId: string;
  heldTinybars: bigint;
  body: TransactionBody;
  ethereum?: Attempt['ethereum'];
  /** Stores the flight, before any byte leaves under it. False if the queue is lost or another's. */
  save(flight: Flight, heldTinybars: bigint): Promise<boolean>;
}

/** Takes one Hedera transaction, under one id, to a fate that is certain. */
export class Delivery {
  #flight: Flight;
  #heldTinybars: bigint;
  /** The nodes that took it, or may have. Each can charge for its copy. */
  readonly #holders: Set<string>;
  readonly #expiresAtMs: number;

  constructor(
    private readonly parts: DeliveryParts,
    private readonly parcel: Parcel,
  ) {
    this.#flight = parcel.flight;
    this.#heldTinybars = parcel.heldTinybars;
    this.#holders = new Set(parcel.inherited ? parcel.flight.nodes : []);
    this.#expiresAtMs = Number(parseTransactionId(parcel.flight.transactionId).expiresAtNanos / NANOS_PER_MS);
  }

  async run(): Promise<Fate> {
    return (await this.#hand()) ?? this.#follow();
  }

  /** Offers it to nodes until one has it. Gives the fate, if that is certain already. */
  async #hand(): Promise<Fate | undefined> {
    const { consensus, clock, pacer } = this.parts;
    const lastSendAtMs = this.#expiresAtMs - LAST_SEND_BEFORE_EXPIRY_MS;
    let node = this.#flight.nodes.at(-1) ?? consensus.pickNode([]);
    let { maxFeeTinybars } = this.#flight;
    let raises = 0;
    let code: string | undefined;

    for (let round = 0; clock.now() < lastSendAtMs; round++) {
      if (this.#holders.size > 0) {
        const known = await this.#askNodes();
        if (known) return known === 'pending' ? undefined : { is: 'decided', receipt: known };
      }
      const cleared = await this.#clear(node, maxFeeTinybars).catch(unlessUnavailable);
      // Without room for another copy, a node that may have it already can still be asked again, for free.
      const [holder] = this.#holders;
      if (cleared === false && (holder === undefined || this.#holders.has(node))) break;

      if (cleared) {
        pacer.check();
        const { transactionId } = this.#flight;
        code = await consensus.submit({ transactionId, node, maxFeeTinybars, body: this.parcel.body });
        if (code === undefined || ['OK', 'DUPLICATE_TRANSACTION', 'UNKNOWN'].includes(code)) this.#holders.add(node);
        else if (code === 'INSUFFICIENT_TX_FEE' && raises++ < MAX_FEE_RAISES) maxFeeTinybars *= 2n;
        else if (!PASSING_CODES.has(code)) break;
        if (code === 'OK' || code === 'DUPLICATE_TRANSACTION') break;
      }
      await pacer.pause(Math.min(50 * 2 ** round, 1000));
      const mayWiden = cleared !== false && this.#holders.size < MAX_NODES;
      node = holder !== undefined && !mayWiden ? holder : consensus.pickNode([...this.#holders, node]);
    }
    return this.#holders.size === 0 ? { is: 'refused', code, passing: PASSING_CODES.has(code ?? '') } : undefined;
  }

  /** Makes sure that the hold covers a copy on this node, and that the queue and the hold both know of it. */
  async #clear(node: string, maxFeeTinybars: bigint): Promise<boolean> {
    const { spending } = this.parts;
    const { holdId, body, ethereum } = this.parcel;
    const known = this.#flight;
    const nodes = [...new Set([...this.#holders, node])];

    if (nodes.join() !== known.nodes.join() || maxFeeTinybars !== known.maxFeeTinybars) {
      const extra = atLeastZero(BigInt(nodes.length) * feeBound(maxFeeTinybars) - known.feeHeldTinybars);
      if (extra > 0n && !(await spending.enlarge(holdId, this.#heldTinybars + extra))) return false;
      const flight = { ...known, nodes, maxFeeTinybars, feeHeldTinybars: known.feeHeldTinybars + extra };
      if (!(await this.parcel.save(flight, this.#heldTinybars + extra))) return false;
      this.#flight = flight;
      this.#heldTinybars += extra;
    }
    const { transactionId } = known;
    return spending.record(holdId, { transactionId, operation: body.operation, nodes: nodes.length, ethereum });
  }

  /** Waits for the outcome, however long: to give up would let the same transaction be sent and charged again. */
  async #follow(): Promise<Fate> {
    const { clock, pacer } = this.parts;
    let mirrorAtMs = clock.now() + MIRROR_AFTER_MS;
    for (let round = 0; ; round++) {
      const known = await this.#askNodes();
      if (known && known !== 'pending') return { is: 'decided', receipt: known };
      const overdue = clock.now() > this.#expiresAtMs;
      if ((!known || overdue) && clock.now() >= mirrorAtMs) {
        const fate = await this.#askMirror().catch(unlessUnavailable);
        if (fate) return fate;
        mirrorAtMs = clock.now() + 2000;
      }
      await pacer.pause(Math.min(25 * 2 ** round, overdue ? 1000 : 250));
    }
  }

  #askNodes(): Promise<Receipt | 'pending' | undefined> {
    const { consensus } = this.parts;
    // Every node has the receipt once there is one, but until then only a holder knows the id.
    const node = [...this.#holders].findLast((holder) => consensus.healthy(holder)) ?? consensus.pickNode([]);
    return consensus.receipt(this.#flight.transactionId, node);
  }

  async #askMirror(): Promise<Fate | undefined> {
    // Its silence proves something only if the same mirror had already passed the expiry.
    const { transactionId } = this.#flight;
    const { pinned, reachedMs } = await pinMirror(this.parts.mirror);
    const entries = (await pinned.transactionEntries(transactionId)) ?? [];
    const entry = entries.find(({ nonce, result }) => nonce === 0 && result !== 'DUPLICATE_TRANSACTION');
    if (entry) return { is: 'decided', receipt: { status: entry.result, fileId: entry.entity_id ?? undefined } };
    return reachedMs >= finalAtMs(transactionId) ? { is: 'expired' } : undefined;
  }
}
