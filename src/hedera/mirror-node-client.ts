import { z } from 'zod';
import { UnavailableError } from '../rpc/errors.js';
import { contractResultSchema, type MirrorContractResult } from './mirror/contract-records.js';
import {
  accountSchema,
  blockSchema,
  exchangeRatesSchema,
  networkFeesSchema,
  transactionSchema,
  type MirrorAccount,
  type MirrorBlock,
  type MirrorExchangeRates,
  type MirrorNetworkFees,
  type MirrorTransaction,
} from './mirror/ledger-records.js';
import { MirrorReader, type Query } from './mirror/mirror-reader.js';
import type { MirrorScope, MirrorTransport } from './mirror/transport.js';
import { formatTimestamp } from './timestamp.js';
import type { TransactionId } from './transaction-id.js';

const PAGE_SIZE = 100;

const blocksSchema = z.object({ blocks: z.array(blockSchema) });
const transactionsSchema = z.object({ transactions: z.array(transactionSchema) });

function required<T>(record: T | null | undefined, what: string): T {
  if (record === null || record === undefined) throw new UnavailableError('mirror node', `it has no ${what}`);
  return record;
}

/** The mirror's endpoints. Null means that the mirror does not know the thing; a failure is an UnavailableError. */
export class MirrorNodeClient {
  readonly #reader: MirrorReader;

  constructor(transport: MirrorTransport, scope?: MirrorScope) {
    this.#reader = new MirrorReader(transport, scope);
  }

  scoped(scope: MirrorScope): MirrorNodeClient {
    return new MirrorNodeClient(this.#reader.transport, { ...this.#reader.scope, ...scope });
  }

  /** A client whose answers all come from one and the same mirror. */
  pinned(): MirrorNodeClient {
    return new MirrorNodeClient(this.#reader.transport.pinned(), this.#reader.scope);
  }

  account(idOrAddress: string): Promise<MirrorAccount | null> {
    return this.#reader.one({ route: 'accounts/{id}', id: idOrAddress, query: { transactions: false } }, accountSchema);
  }

  async latestBlock(): Promise<MirrorBlock> {
    const page = await this.#reader.one({ route: 'blocks', query: { limit: 1, order: 'desc' } }, blocksSchema);
    return required(page?.blocks[0], 'blocks');
  }

  contractResult(hashOrTransactionId: string): Promise<MirrorContractResult | null> {
    const endpoint = { route: 'contracts/results/{id}', id: hashOrTransactionId, query: { hbar: false } };
    return this.#reader.one(endpoint, contractResultSchema);
  }

  /** Every entry of one id: the transaction, its children, and copies that came through other nodes. */
  async transactionEntries(id: TransactionId): Promise<MirrorTransaction[] | null> {
    return (await this.#reader.one({ route: 'transactions/{id}', id }, transactionsSchema))?.transactions ?? null;
  }

  transactions(query: Query): AsyncGenerator<MirrorTransaction[]> {
    return this.#reader.pages(
      { route: 'transactions', query: { limit: PAGE_SIZE, ...query } },
      { member: 'transactions', item: transactionSchema },
    );
  }

  async networkFees(atNanos?: bigint): Promise<MirrorNetworkFees> {
    const query = { timestamp: atNanos === undefined ? undefined : `lte:${formatTimestamp(atNanos)}` };
    return required(await this.#reader.one({ route: 'network/fees', query }, networkFeesSchema), 'fee schedule');
  }

  async exchangeRates(): Promise<MirrorExchangeRates> {
    return required(await this.#reader.one({ route: 'network/exchangerate' }, exchangeRatesSchema), 'exchange rate');
  }
}
