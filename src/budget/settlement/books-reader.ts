import type { Config } from '../../config/load-config.js';
import { PUBLIC_NETWORKS } from '../../config/networks.js';
import type { MirrorNodeClient } from '../../hedera/mirror-node-client.js';
import type { MirrorTransaction } from '../../hedera/mirror/ledger-records.js';
import { NANOS_PER_MS } from '../../hedera/timestamp.js';
import { parseTransactionId, VALID_DURATION_SECONDS } from '../../hedera/transaction-id.js';
import { WEIBARS_PER_TINYBAR } from '../../hedera/units.js';
import { atLeastZero, smallest } from '../../rpc/bigints.js';
import { UnavailableError } from '../../rpc/errors.js';
import type { Clock } from '../../telemetry/runtime.js';
import type { Books, Ledger } from '../ledger/ledger.js';
import { periodAt } from '../ledger/period.js';
import { FINALITY_MARGIN_MS, pinMirror } from './finality.js';
import { isEthereum, payerDebit, payerFee, type SenderTerms } from './payer-fee.js';
import { transactionsAfter } from './payer-feed.js';
import type { Payers } from './payers.js';

interface Parts {
  ledger: Ledger;
  mirror: MirrorNodeClient;
  payers: Payers;
  config: Pick<Config, 'CHAIN_ID' | 'HBAR_RATE_LIMIT_DURATION'>;
  clock: Clock;
}

/** The consensus time, in nanoseconds, up to which each payer's transactions have been counted. */
type Cursor = Record<string, string | undefined>;

/** What else the operator does with its account is not the relay's spending. */
const RELAY_KINDS = new Set(['ETHEREUMTRANSACTION', 'FILECREATE', 'FILEAPPEND', 'FILEDELETE']);
const IN_FLIGHT_MS = VALID_DURATION_SECONDS * 1000 + FINALITY_MARGIN_MS;
/** A mirror further behind than this would hide spending that was settled long ago. */
const MAX_LAG_MS = 60_000;
/** A private network may make no blocks while it is idle, and stays idle until a send is admitted. */
const IDLE_NETWORK_PATIENCE_MS = 30_000;
const FOLLOW_MS = 2000;
/** Sends wait for the reading, so only this many transactions get a call of their own. */
const MAX_LOOKUPS = 500;

/** Rebuilds the window's total from the payers' transactions. Progress is in the ledger, for any replica to go on. */
export class BooksReader {
  #recovery = { sinceMs: -1, beganAtMs: 0, nextAtMs: 0, lookups: 0, busy: false };

  constructor(private readonly parts: Parts) {}

  /** Reads if it is time to. True if the books may have changed. */
  async read(books: Books): Promise<boolean> {
    const { mirror, payers, clock } = this.parts;
    if (books.sinceMs !== this.#recovery.sinceMs) {
      this.#recovery = {
        sinceMs: books.sinceMs,
        beganAtMs: clock.now(),
        nextAtMs: 0,
        lookups: 0,
        busy: books.cursor !== '',
      };
    }
    if (books.state === 'whole' || (books.state === 'provisional' && clock.now() < this.#recovery.nextAtMs))
      return false;

    const { pinned, reachedMs } = await pinMirror(mirror);
    if (reachedMs < books.sinceMs - MAX_LAG_MS) this.#bearWithOldHead();
    let at: Books | undefined = books;
    for (const accountId of payers.accountIds) at &&= await this.#readPayer(accountId, at, pinned);
    // Another replica is ahead.
    if (!at) return true;

    const finalAtMs = books.sinceMs + IN_FLIGHT_MS;
    const state = reachedMs >= finalAtMs ? 'whole' : 'provisional';
    await this.parts.ledger.recover(at, { state, cursor: at.cursor, feesTinybars: 0n });
    // Where the window has seen transactions, some were probably in flight, and are best counted as they land.
    this.#recovery.nextAtMs = Math.max(clock.now() + FOLLOW_MS, this.#recovery.busy ? 0 : finalAtMs);
    return true;
  }

  #bearWithOldHead(): void {
    const { config, clock } = this.parts;
    const isPublic = Object.values(PUBLIC_NETWORKS).some(({ chainId }) => chainId === config.CHAIN_ID);
    if (isPublic || clock.now() < this.#recovery.beganAtMs + IDLE_NETWORK_PATIENCE_MS) {
      throw new UnavailableError('mirror node', 'its newest block is over a minute old');
    }
    this.#recovery.busy = true;
  }

  async #readPayer(accountId: string, from: Books, mirror: MirrorNodeClient): Promise<Books | undefined> {
    const { ledger, config } = this.parts;
    const cursor = JSON.parse(from.cursor || '{}') as Cursor;
    const windowStartNanos = BigInt(periodAt(from.sinceMs, config.HBAR_RATE_LIMIT_DURATION).startMs) * NANOS_PER_MS;
    const afterNanos = BigInt(cursor[accountId] ?? atLeastZero(windowStartNanos - 1n));

    let at = from;
    for await (const page of transactionsAfter(mirror, { accountId, afterNanos })) {
      const last = page.at(-1);
      if (!last) continue;
      const paid = page.filter(
        (entry) => RELAY_KINDS.has(entry.name) && parseTransactionId(entry.transaction_id).payer === accountId,
      );
      // Asked after the page was read: an id reaches the ledger before the network, so none can slip between the two.
      const unaccounted = new Set(await ledger.unaccounted(paid.map((entry) => entry.transaction_id)));
      this.#recovery.busy ||= unaccounted.size > 0;
      const fees = await Promise.all(
        paid.filter((entry) => unaccounted.has(entry.transaction_id)).map((entry) => this.#feeOf(entry, mirror)),
      );

      cursor[accountId] = last.consensus_timestamp.toString();
      const next = { ...at, cursor: JSON.stringify(cursor) };
      if (!(await ledger.recover(at, { ...next, feesTinybars: fees.reduce((sum, fee) => sum + fee, 0n) })))
        return undefined;
      at = next;
    }
    return at;
  }

  /** The list does not say what was signed. That matters only where the payer's line may hold value besides a fee. */
  async #feeOf(entry: MirrorTransaction, mirror: MirrorNodeClient): Promise<bigint> {
    const debit = payerDebit(entry);
    const unclear = isEthereum(entry) && entry.result === 'SUCCESS' && debit !== 0n && debit !== entry.charged_tx_fee;
    const terms = unclear && this.#recovery.lookups++ < MAX_LOOKUPS ? await this.#termsOf(entry, mirror) : undefined;
    return terms ? payerFee(entry, terms, mirror) : smallest(atLeastZero(debit), entry.charged_tx_fee);
  }

  async #termsOf(
    { transaction_id: id }: MirrorTransaction,
    mirror: MirrorNodeClient,
  ): Promise<SenderTerms | undefined> {
    const result = await mirror.contractResult(id);
    if (!result?.from) return undefined;
    const { payer } = parseTransactionId(id);
    const isLongZeroOfPayer =
      result.from ===
      `0x${BigInt(payer.split('.')[2] ?? 0)
        .toString(16)
        .padStart(40, '0')}`;
    const offerWeibars = result.type === 0 || result.type === 1 ? result.gas_price : result.max_fee_per_gas;
    return {
      isPayer: isLongZeroOfPayer || result.from === (await this.parts.payers.addressOf(payer)),
      maxGasTinybars: result.gas_limit * ((offerWeibars ?? 0n) / WEIBARS_PER_TINYBAR),
    };
  }
}
