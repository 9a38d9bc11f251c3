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
import type { MirrorResponse, MirrorScope, MirrorTransport } from './mirror/transport.js';
import type { BookEntry } from './nodes/consensus-node.js';
import { formatTimestamp } from './timestamp.js';
import type { TransactionId } from './transaction-id.js';

const PAGE_SIZE = 100;
/** `network/nodes` returns at most `size` nodes per page. The relay reads at most `most` pages. */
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

/** Builds a `timestamp` filter for a range that includes both ends. */
export function between(fromNanos: bigint, toNanos: bigint): string[] {
  return [`gte:${formatTimestamp(fromNanos)}`, `lte:${formatTimestamp(toNanos)}`];
}

export interface MirrorCall {
  from?: string;
  to?: string;
  data?: string;
  gas?: bigint;
  /** The value to send, in tinybars. */
  value?: bigint;
  block: string;
  estimate: boolean;
}

/** A failed contract call. `message` names a Hedera status, such as CONTRACT_REVERT_EXECUTED, or an HTTP status. */
export interface MirrorCallFailure {
  status: number;
  message: string;
  detail?: string | null;
  data?: string | null;
  /** The statuses with which Hedera's system contracts failed during the call, such as INVALID_TOKEN_ID. */
  innerStatuses: string[];
}

/**
 * A typed client for the mirror node's REST API. Methods return null if the mirror has no such record, and throw an
 * UnavailableError if the request fails. Lists are yielded page by page. The caller must stop after a bounded number of
 * pages, or use `limited`.
 *
 * A mirror may be behind a CDN that caches each URL for up to ten minutes. To avoid stale answers, queries for current
 * state include a cache-busting parameter. Queries up to an existing block's timestamp need none, because their answers
 * never change.
 */
export class MirrorNodeClient {
  readonly #reader: MirrorReader;
  readonly #seen: { blockNumber: bigint };

  /** `seen` holds the newest block number seen so far, and is shared with all clients derived from this one. */
  constructor(transport: MirrorTransport, scope?: MirrorScope, seen = { blockNumber: 0n }) {
    this.#reader = new MirrorReader(transport, scope);
    this.#seen = seen;
  }

  scoped(scope: MirrorScope): MirrorNodeClient {
    return new MirrorNodeClient(this.#reader.transport, { ...this.#reader.scope, ...scope }, this.#seen);
  }

  /** Returns a client that sends all of its requests to the same mirror. */
  pinned(): MirrorNodeClient {
    return new MirrorNodeClient(this.#reader.transport.pinned(), this.#reader.scope, this.#seen);
  }

  /**
   * Runs `work` with a client that sends every request to the same mirror. If that mirror fails and there are others,
   * runs `work` once more from the start.
   */
  async onOneMirror<T>(work: (pinned: MirrorNodeClient) => Promise<T>): Promise<T> {
    const pinned = this.pinned();
    try {
      return await work(pinned);
    } catch (error) {
      const isOnlyMirror = pinned.#reader.transport === this.#reader.transport;
      if (isOnlyMirror || !(error instanceof UnavailableError)) throw error;
      return work(this.pinned());
    }
  }

  /** Returns a client that makes at most `maxCalls` requests, and throws `refusal()` for any further request. */
  limited(maxCalls: number, refusal: () => Error): MirrorNodeClient {
    const transport = limitCalls(this.#reader.transport, { left: maxCalls, refusal });
    return new MirrorNodeClient(transport, this.#reader.scope, this.#seen);
  }

  /**
   * Records that the relay has shown this block to a user. Later reads skip mirrors that do not have the block yet, so
   * that the user never sees the chain go backwards.
   */
  shown(blockNumber: bigint): void {
    this.#see(blockNumber);
    this.#reader.transport.shown(blockNumber);
  }

  /**
   * Fetches an account, as of the newest block that this client has seen or later.
   *
   * With `atNanos`, only the balance is historical: it comes from the last periodic snapshot of balances that the
   * mirror took before that time. The nonce is always the current one.
   */
  account(idOrAddress: string, atNanos?: bigint): Promise<MirrorAccount | null> {
    const query = { transactions: false, ...this.#asOfOrNow(atNanos) };
    return this.#reader.one({ route: 'accounts/{id}', id: idOrAddress, query }, accountSchema);
  }

  /** Fetches the account's latest balance snapshot at or before `atNanos`. */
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

  /** Fetches the block whose time range includes this consensus timestamp. */
  async blockAt(nanos: bigint): Promise<MirrorBlock | null> {
    const block = await this.#firstBlock({ order: 'asc', timestamp: `gte:${formatTimestamp(nanos)}` });
    return block && block.timestamp.from <= nanos ? block : null;
  }

  block(hashOrNumber: string | bigint): Promise<MirrorBlock | null> {
    return this.#reader.one({ route: 'blocks/{id}', id: hashOrNumber }, blockSchema, ({ number }) => [number]);
  }

  /** Fetches the blocks in an inclusive range, oldest first. Returns at most one page. */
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
    // The mirror says that Hedera rejected this transaction without running it. That may be a stale copy from the CDN,
    // if the transaction was resubmitted and has run since. Ask again with a random `nonce` parameter, which changes
    // the URL but not the mirror's answer.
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
   * Lists the logs of one contract or token, or all logs if there is no `address`. An address with no contract, or with
   * a deleted contract, yields no logs. Mirrors before version 0.155 respond with a 404 in that case.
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

  /**
   * Fetches the first log of the transaction with this hash. This is the only way to find a native Hedera token
   * transfer by hash: it runs outside the EVM, so the mirror has logs for it but no contract result.
   */
  async firstLog(hash: string): Promise<MirrorLog | undefined> {
    for await (const [log] of this.logs({ 'transaction.hash': hash, ...this.#asOfOrNow() })) if (log) return log;
    return undefined;
  }

  /** Lists a transaction's call frames. Yields no page at all if the mirror responds with 404. */
  actions(hashOrTransactionId: string): AsyncGenerator<MirrorAction[]> {
    return this.#reader.pages(
      { route: 'contracts/results/{id}/actions', id: hashOrTransactionId, query: { limit: PAGE_SIZE, order: 'asc' } },
      { member: 'actions', item: actionSchema, positionOf: ({ index }) => ({ index }), mayBeUnknown: true },
    );
  }

  /**
   * Fetches a transaction's opcode trace, and streams the steps to `take` in batches. Returns null if the transaction
   * is unknown, or if the mirror has this endpoint disabled.
   */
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

  /** Reads a storage slot. Returns null if the slot was never written, or if the address has no contract. */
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

  /** Simulates a contract call. On success, returns the return data in hex or, for an estimate, the gas in hex. */
  call(call: MirrorCall): Promise<string | MirrorCallFailure> {
    return this.#reader.post({ route: 'contracts/call', body: stringify(call) ?? '' }, ({ status, body }) => {
      const json = parseMirrorJson(body);
      if (status < 300) return callResultSchema.parse(json).result;
      const [first, ...inner] = errorSchema.parse(json)._status.messages;
      return { status, message: `HTTP ${status}`, ...first, innerStatuses: inner.map(({ message }) => message) };
    });
  }

  /**
   * Sends a request that a simulation has built, and returns the response as text, which the simulation's own thread
   * validates. `path` is relative to /api/v1/. With a `body`, the request is a POST.
   */
  forward(path: string, body?: string): Promise<MirrorResponse> {
    return this.#reader.text(path, body);
  }

  /**
   * Fetches every record that the mirror has under a Hedera transaction id: the transaction itself, any transactions
   * that it triggered, and any duplicates that were submitted through other consensus nodes.
   */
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

  /** Fetches the gas price for Ethereum transactions, in tinybars: the current price, or the price at `atNanos`. */
  async gasPrice(atNanos?: bigint): Promise<bigint | null> {
    const schedule = await this.#reader.one({ route: 'network/fees', query: asOf(atNanos) }, networkFeesSchema);
    return schedule?.fees.find((fee) => fee.transaction_type === 'EthereumTransaction')?.gas ?? null;
  }

  /** Fetches the newest pair of exchange rates, or the last pair that Hedera had published by `atNanos`. */
  async exchangeRates(atNanos?: bigint): Promise<MirrorExchangeRates> {
    const endpoint = { route: 'network/exchangerate', query: asOf(atNanos) };
    return required(await this.#reader.one(endpoint, exchangeRatesSchema), 'exchange rate');
  }

  /** Fetches the complete list of consensus nodes, reading all pages from the same mirror. */
  addressBook(): Promise<BookEntry[]> {
    const tooManyPages = (): Error =>
      new UnavailableError('mirror node', `it lists over ${NODE_PAGES.most} pages of nodes`);
    const endpoint = { route: 'network/nodes', query: { limit: NODE_PAGES.size } };
    return this.onOneMirror(async (pinned) => {
      const reader = pinned.limited(NODE_PAGES.most, tooManyPages).#reader;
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

  /**
   * Returns the query parameters for reading one item as of `atNanos`, or its current state. For the current state, we
   * add a `limit` that changes with each block. It does not affect the result, but it changes the URL, so that a CDN
   * cannot serve a stale copy.
   */
  #asOfOrNow(atNanos?: bigint): Query {
    return atNanos === undefined ? { limit: 1n + (this.#seen.blockNumber % BigInt(PAGE_SIZE)) } : asOf(atNanos);
  }

  async #firstBlock(query: Query, { isHead = false } = {}): Promise<MirrorBlock | undefined> {
    const endpoint = { route: 'blocks', query: { limit: 1, ...query }, isHead };
    const page = await this.#reader.one(endpoint, blocksSchema, listedBlocks);
    // Every mirror serves this route, even before it has a block. A 404 therefore means that the URL is wrong.
    if (!page)
      throw new UnavailableError('mirror node', 'it does not serve blocks, so the path in its URL may be wrong');
    return page.blocks[0];
  }
}
