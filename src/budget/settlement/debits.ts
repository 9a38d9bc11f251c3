import type { MirrorNodeClient } from '../../hedera/mirror-node-client.js';
import type { MirrorTransaction } from '../../hedera/mirror/ledger-records.js';
import { isOwnEntry } from '../../hedera/progress/mirror-view.js';
import { msOf } from '../../hedera/timestamp.js';
import { payerOf } from '../../hedera/transaction-id.js';
import { WEIBARS_PER_TINYBAR } from '../../hedera/units.js';
import type { Fee } from '../../usage/usage-store.js';
import { atLeastZero, smallest } from '../../values/bigints.js';
import type { Debit, Hold } from '../ledger/ledger.js';
import { rowsOfFee } from '../usage-rows.js';
import { isEthereum, payerDebit, payerFee, type SenderTerms } from './payer-fee.js';
import type { Payers } from './payers.js';

/** The transaction types that the relay sends. The payer's other transactions do not count against the budget. */
const RELAY_KINDS = new Set(['ETHEREUMTRANSACTION', 'FILECREATE', 'FILEAPPEND', 'FILEDELETE']);
/**
 * Finding the fee of a transaction that the relay has no record of can take an extra mirror request. This caps those
 * requests in one scan of the mirror, because sending may be blocked until the scan finishes.
 */
const MAX_LOOKUPS = 500;

type Entries = [MirrorTransaction, ...MirrorTransaction[]];

/** What one transaction cost: as a sum for the budget, and as one fee for each mirror entry for the daily usage. */
interface Cost {
  debit: Debit;
  fees: Fee[];
}

/** Groups consecutive entries that have the same transaction id. */
function groupById(entries: MirrorTransaction[]): Entries[] {
  const groups: Entries[] = [];
  for (const entry of entries) {
    const group = groups.at(-1);
    if (group?.[0].transaction_id === entry.transaction_id) group.push(entry);
    else groups.push([entry]);
  }
  return groups;
}

/**
 * Computes what the relay paid for transactions that the mirror lists. An instance makes at most MAX_LOOKUPS optional
 * mirror requests, so create a new one for each scan of the mirror.
 */
export class Debits {
  #lookups = 0;

  constructor(
    private readonly mirror: MirrorNodeClient,
    private readonly payers: Payers,
  ) {}

  async of(entries: MirrorTransaction[], holds: Hold[]): Promise<{ debits: Debit[]; fees: Fee[] }> {
    const byId = new Map(holds.flatMap((hold) => Object.keys(hold.attempts).map((id) => [id, hold] as const)));
    const costs = await Promise.all(
      groupById(entries).map((group) => this.#costOf(group, byId.get(group[0].transaction_id))),
    );
    return {
      debits: costs.map(({ debit }) => debit).filter((debit) => debit.held ?? debit.amountTinybars > 0n),
      fees: costs.flatMap(({ fees }) => fees).filter((fee) => fee.amountTinybars > 0n || fee.transactions > 0),
    };
  }

  async #costOf(entries: Entries, hold: Hold | undefined): Promise<Cost> {
    const [first] = entries;
    const attempt = hold?.attempts[first.transaction_id];
    const terms = attempt?.ethereum && {
      isPayer: attempt.ethereum.sender === (await this.payers.addressOf(payerOf(attempt.transactionId))),
      maxGasTinybars: attempt.ethereum.gasLimit * attempt.ethereum.offerTinybars,
      reservedTinybars: hold && hold.amountTinybars + (hold.chargedTinybars ?? 0n),
    };
    const fees = await Promise.all(
      entries.map(async (entry) => ({
        atNanos: entry.consensus_timestamp,
        amountTinybars: await (attempt ? payerFee(entry, terms, this.mirror) : this.#feeWithoutHold(entry)),
        transactions: isEthereum(entry) && isOwnEntry(entry) ? 1 : 0,
        rows: rowsOfFee(hold),
      })),
    );
    const amountTinybars = fees.reduce((sum, fee) => sum + fee.amountTinybars, 0n);
    const times = { fromNanos: first.consensus_timestamp, toNanos: (entries.at(-1) ?? first).consensus_timestamp };
    if (!hold || !attempt) return { debit: { ...times, amountTinybars }, fees };

    const own = entries.find(isOwnEntry);
    const { consensus_timestamp: nanos, result: status } = own ?? first;
    const { transactionId, operation } = attempt;
    const { ethereumHash, sender, tier, planIds, keyId } = hold.owner;
    const who = { ethereumHash, sender, tier, planId: planIds[0] ?? '', ...(keyId !== undefined && { keyId }) };
    const charge = { timeMs: msOf(nanos), transactionId, operation, status, amountTinybars, ...who };
    return { debit: { ...times, amountTinybars, held: { hold, charge, decided: own !== undefined } }, fees };
  }

  /**
   * Computes the fee of a mirror entry for which no budget was reserved. The mirror's transaction list omits the sender
   * and its gas offer. Fetching them takes an extra request, which is made only if the payer's balance change may
   * include transferred value.
   */
  async #feeWithoutHold(entry: MirrorTransaction): Promise<bigint> {
    if (!RELAY_KINDS.has(entry.name)) return 0n;
    const debit = payerDebit(entry);
    const unclear = isEthereum(entry) && entry.result === 'SUCCESS' && debit !== 0n && debit !== entry.charged_tx_fee;
    const terms = unclear && this.#lookups++ < MAX_LOOKUPS ? await this.#lookUpTerms(entry) : undefined;
    return terms ? payerFee(entry, terms, this.mirror) : smallest(atLeastZero(debit), entry.charged_tx_fee);
  }

  async #lookUpTerms({ transaction_id: id }: MirrorTransaction): Promise<SenderTerms | undefined> {
    const result = await this.mirror.contractResult(id);
    if (!result?.from) return undefined;
    const payer = payerOf(id);
    const isLongZeroOfPayer = BigInt(result.from) === BigInt(payer.split('.')[2] ?? 0);
    const offerWeibars = result.type === 0 || result.type === 1 ? result.gas_price : result.max_fee_per_gas;
    return {
      isPayer: isLongZeroOfPayer || result.from === (await this.payers.addressOf(payer)),
      maxGasTinybars: result.gas_limit * ((offerWeibars ?? 0n) / WEIBARS_PER_TINYBAR),
    };
  }
}
