import { randomInt } from 'node:crypto';
import { stringify } from 'lossless-json';
import * as z from 'zod';
import { UnavailableError } from '../rpc/errors.js';
import {
  actionSchema,
  callResultSchema,
  contractResultSchema,
  contractSchema,
  hasRun,
  logSchema,
  replaySchema,
  stateSchema,
  stepSchema,
  type MirrorAction,
  type MirrorContract,
  type MirrorContractResult,
  type MirrorLog,
  type MirrorReplay,
  type MirrorStep,
} from './mirror/contract-records.js';
import {
  accountSchema,
  balancesSchema,
  blockSchema,
  exchangeRatesSchema,
  networkFeesSchema,
  scheduleSchema,
  tokenSchema,
  transactionSchema,
  type MirrorAccount,
  type MirrorBlock,
  type MirrorExchangeRates,
  type MirrorTransaction,
} from './mirror/ledger-records.js';
import { errorSchema, limitCalls, MirrorReader } from './mirror/mirror-reader.js';
import { nodeSchema } from './mirror/node-records.js';
import type { Query } from './mirror/page-cursor.js';
import { parseMirrorJson } from './mirror/parse-mirror-json.js';
import type { MirrorScope, MirrorTransport } from './mirror/transport.js';
import type { BookEntry } from './nodes/consensus-node.js';
import { formatTimestamp } from './timestamp.js';
import type { TransactionId } from './transaction-id.js';

const PAGE_SIZE = 100;
/** That route gives at most 25 nodes a page. */
const NODE_PAGES = { size: 25, most: 40 };
const MAX_INT32 = 2 ** 31 - 1;

const blocksSchema = z.object({ blocks: z.array(blockSchema) });
const transactionsSchema = z.object({ transactions: z.array(transactionSchema) });

const listedBlocks = ({ blocks }: z.output<typeof blocksSchema>): bigint[] => blocks.map(({ number }) => number);

function required<T>(record: T | null | undefined, what: string): T {
  if (record === null || record === undefined) throw new UnavailableError('mirror node', `it has no ${what}`);
  return record;
}

const asOf = (nanos?: bigint): Query => (nanos === undefined ? {} : { timestamp: `lte:${formatTimestamp(nanos)}` });

/** The values of a `timestamp` filter, with both ends included. */
export function between(fromNanos: bigint, toNanos: bigint): string[] {
  return [`gte:${formatTimestamp(fromNanos)}`, `lte:${formatTimestamp(toNanos)}`];
}

export interface MirrorCall {
  from?: string;
  to?: string;
  data?: string;
  gas?: bigint;
  /** In tinybar. */
  value?: bigint;
  block: string;
  estimate: boolean;
}

/** `message` is the name of a status such as CONTRACT_REVERT_EXECUTED, or of an HTTP status. */
export interface MirrorCallFailure {
  status: number;
  message: string;
  detail?: string | null;
  data?: string | null;
}

/**
 * The mirror's endpoints. Null means that the mirror does not know the thing; a failure is an UnavailableError. Lists
 * come a page at a time, and their reader bounds how many it takes, by itself or with `limited`.
 *
 * A CDN in front of the mirror keeps an answer under its URL, for up to ten minutes. A query that ends at a block's
 * time cannot have been asked before that block existed. Those that name no time are given a URL that an older answer
 * cannot have, through a parameter that the mirror takes and that changes nothing.
 */
export class MirrorNodeClient {
  readonly #reader: MirrorReader;
  readonly #seen: { blockNumber: bigint };

  /** `seen` is the newest block that this client, or one made from it, knows of. */
  constructor(transport: MirrorTransport, scope?: MirrorScope, seen = { blockNumber: 0n }) {
    this.#reader = new MirrorReader(transport, scope);
    this.#seen = seen;
  }

  scoped(scope: MirrorScope): MirrorNodeClient {
    return new MirrorNodeClient(this.#reader.transport, { ...this.#reader.scope, ...scope }, this.#seen);
  }

  /** A client whose answers all come from one and the same mirror. */
  pinned(): MirrorNodeClient {
    return new MirrorNodeClient(this.#reader.transport.pinned(), this.#reader.scope, this.#seen);
  }

  /** Gives `work` a pinned client. If its mirror fails on the way and there are others, the work starts again, once. */
  async onOneMirror<T>(work: (pinned: MirrorNodeClient) => Promise<T>): Promise<T> {
    const pinned = this.pinned();
    try {
      return await work(pinned);
    } catch (error) {
      const alone = pinned.#reader.transport === this.#reader.transport;
      if (alone || !(error instanceof UnavailableError)) throw error;
      return work(this.pinned());
    }
  }

  /** A client that makes at most so many requests, and then throws the refusal. */
  limited(maxCalls: number, refusal: () => Error): MirrorNodeClient {
    const transport = limitCalls(this.#reader.transport, { left: maxCalls, refusal });
    return new MirrorNodeClient(transport, this.#reader.scope, this.#seen);
  }

  /** This block has been shown to a user, so mirrors that lack it must not answer from now on. */
  shown(blockNumber: bigint): void {
    this.#see(blockNumber);
    this.#reader.transport.shown(blockNumber);
  }

  /** No older than the newest block that was seen. At a past time the balance is a snapshot's, and the nonce today's. */
  account(idOrAddress: string, atNanos?: bigint): Promise<MirrorAccount | null> {
    const query = { transactions: false, ...this.#asOfOrNow(atNanos) };
    return this.#reader.one({ route: 'accounts/{id}', id: idOrAddress, query }, accountSchema);
  }

  /** The newest balance snapshot of the account that is no later than this. */
  async balanceSnapshot(accountId: string, atNanos: bigint): Promise<{ tinybars: bigint; atNanos: bigint } | null> {
    const query = { 'account.id': accountId, ...asOf(atNanos) };
    const snapshot = await this.#reader.one({ route: 'balances', query }, balancesSchema);
    const entry = snapshot?.balances[0];
    return entry && snapshot.timestamp !== null ? { tinybars: entry.balance, atNanos: snapshot.timestamp } : null;
  }

  async latestBlock(): Promise<MirrorBlock> {
    const block = required(await this.#firstBlock({ order: 'desc' }, { isHead: true }), 'blocks');
    this.#see(block.number);
    return block;
  }

  async earliestBlock(): Promise<MirrorBlock> {
    return required(await this.#firstBlock({ order: 'asc' }), 'blocks');
  }

  /** The block that holds this consensus time. */
  async blockAt(nanos: bigint): Promise<MirrorBlock | null> {
    const block = await this.#firstBlock({ order: 'asc', timestamp: `gte:${formatTimestamp(nanos)}` });
    return block && block.timestamp.from <= nanos ? block : null;
  }

  block(hashOrNumber: string | bigint): Promise<MirrorBlock | null> {
    return this.#reader.one({ route: 'blocks/{id}', id: hashOrNumber }, blockSchema, ({ number }) => [number]);
  }

  /** At most one page of blocks, oldest first. */
  async blocks({ from, to }: { from: bigint; to: bigint }): Promise<MirrorBlock[]> {
    const query = { 'block.number': [`gte:${from}`, `lte:${to}`], limit: PAGE_SIZE, order: 'asc' };
    return required(await this.#reader.one({ route: 'blocks', query }, blocksSchema, listedBlocks), 'blocks').blocks;
  }

  async contractResult(hashOrTransactionId: string): Promise<MirrorContractResult | null> {
    const ask = (query?: Query): Promise<MirrorContractResult | null> =>
      this.#reader.one(
        { route: 'contracts/results/{id}', id: hashOrTransactionId, query: { hbar: false, ...query } },
        contractResultSchema,
        (result) => [result.block_number],
      );
    const result = await ask();
    if (!result || hasRun(result) || !hashOrTransactionId.startsWith('0x')) return result;
    // Rejected bytes may have run since a CDN took its copy. With a hash, the mirror ignores `nonce`.
    return (await ask({ nonce: randomInt(1, MAX_INT32) })) ?? result;
  }

  contractResults(query: Query): AsyncGenerator<MirrorContractResult[]> {
    return this.#reader.pages(
      { route: 'contracts/results', query: { limit: PAGE_SIZE, order: 'asc', hbar: false, ...query } },
      {
        member: 'results',
        item: contractResultSchema,
        positionOf: ({ timestamp }) => ({ timestamp }),
        blockOf: (result) => result.block_number,
      },
    );
  }

  /**
   * Of one contract or token, or without an address of all. An address that has no contract, or one that is deleted,
   * has none: before version 0.155 the mirror says that with a 404.
   */
  logs(query: Query, address?: string): AsyncGenerator<MirrorLog[]> {
    const route = address === undefined ? 'contracts/results/logs' : 'contracts/{id}/results/logs';
    return this.#reader.pages(
      { route, id: address, query: { limit: PAGE_SIZE, order: 'asc', ...query } },
      {
        member: 'logs',
        item: logSchema,
        positionOf: (log) => log,
        mayBeUnknown: address !== undefined,
        blockOf: (log) => log.block_number,
      },
    );
  }

  /** The first log of a transaction. It is all that a native token operation can be found by. */
  async firstLog(hash: string): Promise<MirrorLog | undefined> {
    for await (const [log] of this.logs({ 'transaction.hash': hash, ...this.#asOfOrNow() })) if (log) return log;
    return undefined;
  }

  actions(hashOrTransactionId: string): AsyncGenerator<MirrorAction[]> {
    return this.#reader.pages(
      { route: 'contracts/results/{id}/actions', id: hashOrTransactionId, query: { limit: PAGE_SIZE, order: 'asc' } },
      { member: 'actions', item: actionSchema, positionOf: ({ index }) => ({ index }) },
    );
  }

  /** The steps go to `take`, a few at a time. Also null where the mirror has this endpoint turned off. */
  opcodes(
    hashOrTransactionId: string,
    query: Record<'stack' | 'memory' | 'storage', boolean>,
    take: (steps: MirrorStep[]) => void,
  ): Promise<MirrorReplay | null> {
    const endpoint = { route: 'contracts/results/{id}/opcodes', id: hashOrTransactionId, query };
    return this.#reader.withLongList(endpoint, { member: 'opcodes', item: stepSchema, rest: replaySchema }, take);
  }

  contract(idOrAddress: string, atNanos?: bigint): Promise<MirrorContract | null> {
    return this.#reader.one({ route: 'contracts/{id}', id: idOrAddress, query: asOf(atNanos) }, contractSchema);
  }

  /** Null for a slot that was never written, and for an address without a contract. */
  async storage(address: string, { slot, atNanos }: { slot: string; atNanos?: bigint }): Promise<string | null> {
    const query = { slot, ...this.#asOfOrNow(atNanos) };
    const page = await this.#reader.one({ route: 'contracts/{id}/state', id: address, query }, stateSchema);
    return page?.state[0]?.value ?? null;
  }

  token(id: string): Promise<z.output<typeof tokenSchema> | null> {
    return this.#reader.one({ route: 'tokens/{id}', id }, tokenSchema);
  }

  schedule(id: string): Promise<z.output<typeof scheduleSchema> | null> {
    return this.#reader.one({ route: 'schedules/{id}', id }, scheduleSchema);
  }

  /** The return data, or for an estimate the gas, in hex. */
  call(call: MirrorCall): Promise<string | MirrorCallFailure> {
    return this.#reader.post({ route: 'contracts/call', body: stringify(call) ?? '' }, ({ status, body }) => {
      const json = parseMirrorJson(body);
      if (status < 300) return callResultSchema.parse(json).result;
      return { status, message: `HTTP ${status}`, ...errorSchema.parse(json)._status.messages[0] };
    });
  }

  /** Every entry of one id: the transaction, its children, and copies that came through other nodes. */
  async transactionEntries(id: TransactionId): Promise<MirrorTransaction[] | null> {
    return (await this.#reader.one({ route: 'transactions/{id}', id }, transactionsSchema))?.transactions ?? null;
  }

  transactions(query: Query): AsyncGenerator<MirrorTransaction[]> {
    return this.#reader.pages(
      { route: 'transactions', query: { limit: PAGE_SIZE, ...query } },
      {
        member: 'transactions',
        item: transactionSchema,
        positionOf: (entry) => ({ timestamp: entry.consensus_timestamp }),
      },
    );
  }

  /** The first page of matching transactions, newest first. */
  async newestTransactions(query: Query): Promise<MirrorTransaction[]> {
    for await (const page of this.transactions({ ...query, order: 'desc' })) return page;
    return [];
  }

  /** Tinybar for one gas of an Ethereum transaction, now or at a past time. */
  async gasPrice(atNanos?: bigint): Promise<bigint | null> {
    const schedule = await this.#reader.one({ route: 'network/fees', query: asOf(atNanos) }, networkFeesSchema);
    return schedule?.fees.find((fee) => fee.transaction_type === 'EthereumTransaction')?.gas ?? null;
  }

  async exchangeRates(): Promise<MirrorExchangeRates> {
    return required(await this.#reader.one({ route: 'network/exchangerate' }, exchangeRatesSchema), 'exchange rate');
  }

  /** Whole, and from one mirror. */
  addressBook(): Promise<BookEntry[]> {
    const endless = (): Error => new UnavailableError('mirror node', `it lists over ${NODE_PAGES.most} pages of nodes`);
    const endpoint = { route: 'network/nodes', query: { limit: NODE_PAGES.size } };
    return this.onOneMirror(async (pinned) => {
      const reader = pinned.limited(NODE_PAGES.most, endless).#reader;
      const book = new Map<string, BookEntry>();
      for await (const page of reader.pages(endpoint, { member: 'nodes', item: nodeSchema })) {
        for (const entry of page) if (entry) book.set(entry.accountId, entry);
      }
      return [...book.values()];
    });
  }

  #see(blockNumber: bigint): void {
    if (blockNumber > this.#seen.blockNumber) this.#seen.blockNumber = blockNumber;
  }

  /** For a query of one item. Its `limit` changes with each block, and comes round long after any copy has expired. */
  #asOfOrNow(atNanos?: bigint): Query {
    return atNanos === undefined ? { limit: 1n + (this.#seen.blockNumber % BigInt(PAGE_SIZE)) } : asOf(atNanos);
  }

  async #firstBlock(query: Query, { isHead = false } = {}): Promise<MirrorBlock | undefined> {
    const endpoint = { route: 'blocks', query: { limit: 1, ...query }, isHead };
    return (await this.#reader.one(endpoint, blocksSchema, listedBlocks))?.blocks[0];
  }
}
