import type { MirrorNodeClient } from '../../hedera/mirror-node-client.js';
import type { MirrorTransaction } from '../../hedera/mirror/ledger-records.js';
import { NANOS_PER_MS } from '../../hedera/timestamp.js';
import { parseTransactionId, type TransactionId } from '../../hedera/transaction-id.js';
import type { Runtime } from '../../telemetry/runtime.js';
import type { Charge, HoldOwner } from '../ledger/ledger.js';
import type { Attempt } from '../spending.js';
import { finalAtMs, pinMirror } from './finality.js';
import { payerFee } from './payer-fee.js';
import { PayerFeed } from './payer-feed.js';
import type { Payers } from './payers.js';

/** All the entries that each id will ever have. An empty list is proof that it was never charged. */
type Findings = Map<TransactionId, MirrorTransaction[]>;

/** From this many ids on, reading the payer's list takes fewer calls than asking for each. */
const BATCH_FROM = 3;
const MAX_PROOFS_AT_ONCE = 25;

/** Learns from the mirror what ids have cost. */
export class ChargeFinder {
  readonly #feeds = new Map<string, PayerFeed>();

  constructor(
    private readonly mirror: MirrorNodeClient,
    private readonly payers: Payers,
    private readonly runtime: Runtime,
  ) {}

  /** Leaves out the ids whose outcome is still open, or that the mirror could not be asked about. */
  async find(attempts: Attempt[]): Promise<Findings> {
    const findings: Findings = new Map();
    // An id that went to several nodes can be charged again until it expires.
    const single = attempts.filter(({ nodes }) => nodes <= 1).map(({ transactionId }) => transactionId);
    await this.#each(single.length < BATCH_FROM ? single : [], async (id) => {
      const entries = await this.mirror.transactionEntries(id);
      if (entries?.length) findings.set(id, entries);
    });
    if (single.length >= BATCH_FROM) await this.#readFeeds(single, findings);

    const now = this.runtime.clock.now();
    const expired = attempts
      .map(({ transactionId }) => transactionId)
      .filter((id) => !findings.has(id) && finalAtMs(id) <= now);
    if (expired.length > 0) await this.#prove(expired, findings).catch((error: unknown) => this.#failed(error));
    return findings;
  }

  /** Undefined for an id that never reached consensus. */
  async chargeOf(attempt: Attempt, entries: MirrorTransaction[], owner: HoldOwner): Promise<Charge | undefined> {
    const { transactionId, operation, ethereum } = attempt;
    const main = entries.find(({ nonce, result }) => nonce === 0 && result !== 'DUPLICATE_TRANSACTION') ?? entries[0];
    if (!main) return undefined;
    const terms = ethereum && {
      isPayer: ethereum.sender.toLowerCase() === (await this.payers.addressOf(parseTransactionId(transactionId).payer)),
      maxGasTinybars: ethereum.gasLimit * ethereum.offerTinybars,
    };
    const fees = await Promise.all(entries.map((entry) => payerFee(entry, terms, this.mirror)));
    const { ethereumHash, sender, tier, planIds } = owner;
    return {
      timeMs: Number(main.consensus_timestamp / NANOS_PER_MS),
      ethereumHash,
      transactionId,
      operation,
      status: main.result,
      amountTinybars: fees.reduce((sum, fee) => sum + fee, 0n),
      sender,
      tier,
      planId: planIds[0] ?? '',
    };
  }

  async #readFeeds(ids: TransactionId[], findings: Findings): Promise<void> {
    const parsed = ids.map((id) => ({ id, ...parseTransactionId(id) }));
    await this.#each([...new Set(parsed.map(({ payer }) => payer))], async (payer) => {
      const feed = this.#feeds.get(payer) ?? new PayerFeed(payer, this.mirror);
      this.#feeds.set(payer, feed);
      const take = ({ id }: { id: TransactionId }): boolean => {
        const entries = feed.entriesOf(id);
        if (entries) findings.set(id, entries);
        return entries !== undefined;
      };
      const unseen = parsed.filter((item) => item.payer === payer && !take(item));
      if (unseen.length === 0) return;
      await feed.readFrom(unseen.map(({ validStartNanos }) => validStartNanos).reduce((a, b) => (a < b ? a : b)));
      unseen.forEach(take);
    });
  }

  /** The mirror's progress is read first: a "not found" from before it was past the expiry would prove nothing. */
  async #prove(ids: TransactionId[], findings: Findings): Promise<void> {
    const { pinned, reachedMs } = await pinMirror(this.mirror);
    await this.#each(ids.filter((id) => finalAtMs(id) <= reachedMs).slice(0, MAX_PROOFS_AT_ONCE), async (id) => {
      findings.set(id, (await pinned.transactionEntries(id)) ?? []);
    });
  }

  async #each(items: string[], read: (item: string) => Promise<void>): Promise<void> {
    await Promise.all(items.map((item) => read(item).catch((error: unknown) => this.#failed(error))));
  }

  #failed(err: unknown): void {
    this.runtime.logger.debug({ err }, 'The mirror could not be asked about a hold');
  }
}
