import { refOfAddress } from '../../engine/formats/encoding.js';
import { unusedAliases } from '../../engine/operations/transfer.js';
import { Draft } from '../../engine/state/draft.js';
import { END_OF_TIME } from '../../engine/state/history.js';
import type { State } from '../../engine/state/state.js';
import type { TransactionKind } from '../../engine/transaction-kind.js';
import type { Ledger } from '../ledger/ledger.js';
import type { Envelope } from './envelope.js';
import { MAX_BYTES, MAX_JUMBO_BYTES } from './precheck.js';
import { transfersOf } from './services/crypto-service.js';

type Operation = TransactionKind | 'JUMBO_BYTE';
type Usage = Partial<Record<Operation, number>>;

interface BucketDefinition {
  burstMs: number;
  perSecond: Usage;
}

const LAST_EXEMPT_PAYER = 100;
/** How far a bucket may exceed its capacity, to allow for floating-point error in sums of fractional milliseconds. */
const TOLERANCE_MS = 1e-6;

const files = (perSecond: number): Usage => ({
  FILECREATE: perSecond,
  FILEUPDATE: perSecond,
  FILEAPPEND: perSecond,
  FILEDELETE: perSecond,
});

/**
 * Mainnet's rate limits, which Hedera names ThroughputLimits, PriorityReservations and CreationLimits. The rates are
 * totals for the whole network.
 */
const NETWORK_BUCKETS: BucketDefinition[] = [
  {
    burstMs: 15_000,
    perSecond: {
      CRYPTOTRANSFER: 10_500,
      CRYPTOCREATEACCOUNT: 10_500,
      CRYPTOUPDATEACCOUNT: 10_500,
      ETHEREUMTRANSACTION: 350,
      ...files(13),
    },
  },
  { burstMs: 3000, perSecond: files(10) },
  { burstMs: 15_000, perSecond: { CRYPTOCREATEACCOUNT: 2 } },
];
const JUMBO_BUCKET: BucketDefinition = { burstMs: 1000, perSecond: { JUMBO_BYTE: MAX_JUMBO_BYTES } };

/** A leaky bucket, whose level is measured as the time needed to drain it. */
class Bucket {
  readonly #capacityMs: number;
  #emptyAtMs = 0;

  constructor(
    private readonly definition: BucketDefinition,
    private readonly nodeCount: number,
  ) {
    // Each node gets only a share of the network's rate, so its bucket could be too small for even one transaction of
    // the slowest kind. Enlarge the bucket, or such a transaction would never be accepted.
    const slowest = Math.min(...Object.values(definition.perSecond));
    this.#capacityMs = Math.max(definition.burstMs, (1000 * nodeCount) / slowest);
  }

  fits(usage: Usage, nowMs: number): boolean {
    return Math.max(this.#emptyAtMs - nowMs, 0) + this.#costMs(usage) <= this.#capacityMs + TOLERANCE_MS;
  }

  fill(usage: Usage, nowMs: number): void {
    this.#emptyAtMs = Math.max(this.#emptyAtMs, nowMs) + this.#costMs(usage);
  }

  drain(usage: Usage): void {
    this.#emptyAtMs -= this.#costMs(usage);
  }

  #costMs(usage: Usage): number {
    return Object.entries(this.definition.perSecond).reduce(
      (sum, [operation, perSecond]) => sum + ((usage[operation as Operation] ?? 0) * 1000 * this.nodeCount) / perSecond,
      0,
    );
  }
}

/**
 * Hedera's rate limits. Hedera applies them twice, and each place has its own instance. A node applies its share of the
 * limits when it receives a transaction (at ingest). The network applies the full limits at consensus.
 */
export class Throttles {
  readonly #startMs: number;

  private constructor(
    private readonly ledger: Ledger,
    private readonly buckets: Bucket[],
  ) {
    this.#startMs = ledger.clock.now();
  }

  /**
   * Creates the rate limits that one node applies to incoming transactions. Besides its share of the network's limits,
   * each node limits the bytes per second that large transactions carry beyond `MAX_BYTES`.
   */
  static atIngest(ledger: Ledger, nodeCount: number): Throttles {
    const shared = NETWORK_BUCKETS.map((definition) => new Bucket(definition, nodeCount));
    return new Throttles(ledger, [...shared, new Bucket(JUMBO_BUCKET, 1)]);
  }

  static atConsensus(ledger: Ledger): Throttles {
    const buckets = NETWORK_BUCKETS.map((definition) => new Bucket(definition, 1));
    return new Throttles(ledger, buckets);
  }

  /** Reserves capacity in every bucket. If any bucket is full, reserves nothing and returns false. */
  admit(envelope: Envelope): boolean {
    const usage = this.#usageOf(envelope);
    // Measure time from the start instead of from 1970. A float as large as a Unix timestamp would lose the small
    // fractions of a millisecond that each transaction adds.
    const nowMs = this.ledger.clock.now() - this.#startMs;
    if (!this.buckets.every((bucket) => bucket.fits(usage, nowMs))) return false;
    for (const bucket of this.buckets) bucket.fill(usage, nowMs);
    return true;
  }

  /** Gives back the rate limit capacity that a failed transfer had reserved for creating its recipients' accounts. */
  reclaimCreations(envelope: Envelope): void {
    if (envelope.kind === 'CRYPTOCREATEACCOUNT') return;
    const { CRYPTOCREATEACCOUNT } = this.#usageOf(envelope);
    for (const bucket of this.buckets) bucket.drain({ CRYPTOCREATEACCOUNT });
  }

  /**
   * Returns the operations that a transaction counts as for rate limiting. A transfer that creates two accounts counts
   * as two account creations, and not as a transfer. Accounts that inner EVM calls create are not counted.
   */
  #usageOf(envelope: Envelope): Usage {
    const { id, kind, size, ethereum } = envelope;
    const { state } = this.ledger;
    if (id.payer <= LAST_EXEMPT_PAYER) return {};
    const valueRecipient = ethereum && ethereum.valueWeibars > 0n ? ethereum.to : undefined;
    const creations =
      valueRecipient !== undefined && !state.account(refOfAddress(valueRecipient)) ? 1 : newAccountsOf(envelope, state);
    return {
      ...(creations > 0 ? { CRYPTOCREATEACCOUNT: creations } : { [kind]: 1 }),
      JUMBO_BYTE: Math.max(size - MAX_BYTES, 0),
    };
  }
}

/** The number of accounts that a Hedera `CryptoTransfer` would create, one for each recipient that has no account. */
function newAccountsOf({ body }: Envelope, state: State): number {
  return body.cryptoTransfer
    ? unusedAliases(new Draft(state, END_OF_TIME), transfersOf(body.cryptoTransfer)).length
    : 0;
}
