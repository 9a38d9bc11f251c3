// This folder implements the `debug_trace*` and `trace_*` methods. This file fetches a transaction's data from the
// mirror node and passes it to the module for the requested format: `call-tree.ts` (callTracer), `prestate.ts`
// (prestateTracer), `struct-logs.ts` (the opcode logger), `flat-traces.ts` (`trace_*`) or `state-diff.ts` (the
// `stateDiff` of a replay).

import { runsPectra } from '../../hedera/hapi-version.js';
import type { GasRules } from '../../hedera/intrinsic-gas.js';
import type { MirrorNodeClient } from '../../hedera/mirror-node-client.js';
import type { MirrorAction, MirrorContractResult } from '../../hedera/mirror/contract-records.js';
import type { MirrorBlock } from '../../hedera/mirror/ledger-records.js';
import { parseTimestamp } from '../../hedera/timestamp.js';
import { refused, UnavailableError } from '../../rpc/errors.js';
import { JsonText } from '../../rpc/json-text.js';
import type { Clock } from '../../telemetry/runtime.js';
import { isReserved, type Aliases } from '../aliases.js';
import type { BlockData, BlockTransaction } from '../blocks/block-json.js';
import { chunks } from '../chunks.js';
import { collect } from '../collect.js';
import { mapPaced } from '../map-paced.js';
import { Accounts } from '../state/accounts.js';
import { addressesIn, callTree, type CallFrame } from './call-tree.js';
import { flatTraces, placeOf } from './flat-traces.js';
import { ledgerEffects, partiesTo, type LedgerEffects } from './ledger-effects.js';
import { prestate, type PrestateOptions } from './prestate.js';
import { stateDiff } from './state-diff.js';
import { StructLogs, type OpcodeOptions } from './struct-logs.js';
import { frameMatcher, type TraceFilter } from './trace-filter.js';

const MAX_MIRROR_CALLS = 2000;
const MAX_BYTES = 32 * 2 ** 20;
const TRANSACTIONS_AT_ONCE = 8;
const TRANSFER_GAS = 21_000n;

export type TraceRequest =
  | { tracer: 'callTracer'; options: { onlyTopCall?: boolean; withLog?: boolean } }
  | { tracer: 'prestateTracer'; options: PrestateOptions }
  | { tracer: 'opcodeLogger'; options: OpcodeOptions };

/** Which of its optional parts a replay includes. */
export interface ReplayRequest {
  trace: boolean;
  stateDiff: boolean;
}

/**
 * Whether the transaction used only the 21,000 gas that every transaction pays, which leaves none for a call or for
 * storage. Access lists and authorizations are excluded, because their gas refunds could hide the cost of a call.
 */
function isBareTransfer({ transaction, receipt }: BlockTransaction): boolean {
  if (transaction.input !== '0x' || transaction.accessList?.length || transaction.authorizationList) return false;
  return receipt.status === '0x1' && receipt.to !== null && BigInt(receipt.gasUsed) === TRANSFER_GAS;
}

const listOf = (items: JsonText[]): JsonText => new JsonText(`[${items.map(({ text }) => text).join(',')}]`);

/**
 * Produces the traces for one JSON-RPC request. All of them share one limit on mirror calls and one on response size.
 */
export class Tracer {
  readonly #mirror: MirrorNodeClient;
  readonly #accounts: Accounts;
  /** The block headers that this tracer has asked for, by block number. */
  readonly #headers = new Map<string, Promise<MirrorBlock | null>>();
  #bytes = 0;

  constructor(
    mirror: MirrorNodeClient,
    private readonly aliases: Aliases,
    clock: Clock,
  ) {
    this.#mirror = mirror.limited(MAX_MIRROR_CALLS, () =>
      refused(`the trace takes more than ${MAX_MIRROR_CALLS} mirror calls`),
    );
    this.#accounts = new Accounts(this.#mirror, clock);
  }

  async trace(subject: BlockTransaction, request: TraceRequest): Promise<JsonText> {
    if (request.tracer === 'opcodeLogger') return this.#opcodes(subject, request.options);
    const id = await this.#idOf(subject);
    const top = await this.#calls(subject, id);
    if (request.tracer === 'callTracer')
      return this.#serialise(request.options.onlyTopCall ? { ...top, calls: undefined } : top);

    const changes = await this.#storageChanges(subject, id);
    const effects = request.options.diffMode ? await this.#effects(subject) : undefined;
    const addresses = [...addressesIn(top), ...(effects ? partiesTo(effects) : [])];
    const recorded = { addresses, changes, effects, consensusNanos: parseTimestamp(subject.timestamp) };
    return this.#serialise(await prestate({ accounts: this.#accounts, ...recorded }, request.options));
  }

  async traceEach(subjects: BlockTransaction[], request: TraceRequest): Promise<JsonText> {
    const entry = async (subject: BlockTransaction): Promise<string> =>
      `{"txHash":"${subject.receipt.transactionHash}","result":${(await this.trace(subject, request)).text}}`;
    // Only callTracer traces several transactions at a time. The opcode logger in particular would gain nothing,
    // because the mirror node replays just one transaction per second.
    const entries = await mapPaced(subjects, entry, request.tracer === 'callTracer' ? TRANSACTIONS_AT_ONCE : 1);
    return new JsonText(`[${entries.join(',')}]`);
  }

  /** Returns the transactions' calls in the flat format of the `trace_*` methods. */
  async flat(subjects: BlockTransaction[]): Promise<JsonText> {
    const serialised = async (subject: BlockTransaction): Promise<JsonText[]> =>
      (await this.#placedTraces(subject)).map((trace) => this.#serialise(trace));
    return listOf((await mapPaced(subjects, serialised, TRANSACTIONS_AT_ONCE)).flat());
  }

  /**
   * Returns the calls in some blocks that match a filter. The mirror node cannot search for inner calls, so this traces
   * every transaction, until it has as many calls as the filter asks for.
   */
  async filter(blocks: AsyncIterable<BlockData[]>, filter: TraceFilter): Promise<JsonText> {
    const { after, count = Infinity } = filter;
    const matches = frameMatcher(filter);
    const found: JsonText[] = [];
    let skipped = 0;
    for await (const someBlocks of blocks) {
      const transactions = someBlocks.flatMap((block) => block.transactions);
      for (const subjects of chunks(transactions, TRANSACTIONS_AT_ONCE)) {
        const traces = await Promise.all(subjects.map((subject) => this.#placedTraces(subject, matches)));
        for (const trace of traces.flat()) {
          if (skipped < after) skipped++;
          else if (found.length < count) found.push(this.#serialise(trace));
        }
        if (found.length === count) return listOf(found);
      }
    }
    return listOf(found);
  }

  /** Answers `trace_replayTransaction`. Nothing is run again: the result comes from the mirror node's records. */
  async replay(subject: BlockTransaction, request: ReplayRequest): Promise<JsonText> {
    const { transaction, receipt } = subject;
    const id = await this.#idOf(subject);
    const top = await this.#calls(subject, id);
    return this.#serialise({
      output: top.output ?? '0x',
      stateDiff: request.stateDiff ? await this.#stateDiff(subject, top, id) : null,
      trace: request.trace ? flatTraces(top, { transaction, rules: await this.#rulesOf(subject) }) : [],
      vmTrace: null,
      transactionHash: receipt.transactionHash,
    });
  }

  async replayEach(subjects: BlockTransaction[], request: ReplayRequest): Promise<JsonText> {
    return listOf(await mapPaced(subjects, (subject) => this.replay(subject, request), TRANSACTIONS_AT_ONCE));
  }

  async #placedTraces(subject: BlockTransaction, matches?: (frame: CallFrame) => boolean): Promise<object[]> {
    const top = await this.#calls(subject, await this.#idOf(subject));
    const rules = await this.#rulesOf(subject);
    const place = placeOf(subject);
    return flatTraces(top, { transaction: subject.transaction, rules }, matches).map((trace) => ({
      ...trace,
      ...place,
    }));
  }

  async #stateDiff(subject: BlockTransaction, top: CallFrame, id?: string): Promise<object> {
    // A native token operation, which has no id here, runs outside the EVM and changes nothing in it.
    if (id === undefined) return {};
    const [changes, effects] = await Promise.all([this.#storageChanges(subject, id), this.#effects(subject)]);
    const { transaction } = subject;
    return stateDiff({ mirror: this.#mirror, accounts: this.#accounts, transaction, top, changes, effects });
  }

  #effects({ timestamp }: BlockTransaction): Promise<LedgerEffects> {
    return ledgerEffects(parseTimestamp(timestamp), { mirror: this.#mirror, aliases: this.aliases });
  }

  /** Returns the transaction's storage reads and writes, with contracts named by the addresses that clients know. */
  async #storageChanges(subject: BlockTransaction, id?: string): Promise<MirrorContractResult['state_changes']> {
    if (id === undefined || isBareTransfer(subject)) return [];
    const result = await this.#mirror.contractResult(id);
    if (!result) throw new UnavailableError('mirror node', 'it lacks the result of a transaction');
    // A call that succeeded is rolled back if its atomic batch fails, but the mirror node may still list its writes.
    const isRolledBack = subject.receipt.status === '0x0';
    return mapPaced(
      result.state_changes,
      async (change) => ({
        ...change,
        address: await this.aliases.resolve(change.address),
        value_written: isRolledBack ? null : change.value_written,
      }),
      64,
    );
  }

  /**
   * Returns the gas rules of the transaction's block. In a trace, the rules affect only the cost of an access list, so
   * the block is not fetched for a transaction without one.
   */
  async #rulesOf({ transaction, receipt: { blockNumber } }: BlockTransaction): Promise<GasRules> {
    if (!transaction.accessList?.length) return { pectra: false };
    const request = this.#headers.get(blockNumber) ?? this.#mirror.block(BigInt(blockNumber));
    this.#headers.set(blockNumber, request);
    const header = await request;
    if (!header) throw new UnavailableError('mirror node', 'it lacks the block of a transaction');
    return { pectra: runsPectra(header) };
  }

  async #calls(subject: BlockTransaction, id?: string): Promise<CallFrame> {
    const pages: MirrorAction[][] = [];
    if (id !== undefined && !isBareTransfer(subject)) {
      for await (const page of this.#mirror.actions(id)) pages.push(page);
      // There are no pages after a 404. If code ran, a trace without its inner calls would be wrong.
      if (pages.length === 0 && !(await this.#ranNoCode(subject))) {
        throw new UnavailableError('mirror node', `it lacks the calls of ${subject.receipt.transactionHash}`);
      }
    }
    return callTree(subject, { actions: pages.flat(), aliases: this.aliases });
  }

  /** Whether the transaction is a plain transfer, for which some mirror nodes have no trace data. */
  async #ranNoCode({ transaction, receipt: { to }, timestamp }: BlockTransaction): Promise<boolean> {
    // Precompiles and some system contracts have no code, but act on their input all the same.
    if (to === null || (isReserved(to) && transaction.input !== '0x')) return false;
    return (await this.#accounts.code(to, parseTimestamp(timestamp) - 1n)) === '0x';
  }

  async #opcodes(subject: BlockTransaction, options: OpcodeOptions): Promise<JsonText> {
    const id = await this.#idOf(subject);
    const wanted = {
      stack: !options.disableStack,
      memory: options.enableMemory === true,
      storage: !options.disableStorage,
    };
    const logs = new StructLogs(options, (bytes) => this.#countBytes(bytes));
    const replay = id === undefined ? undefined : await this.#mirror.opcodes(id, wanted, (steps) => logs.add(steps));
    if (replay === null && !(await this.#ranNoCode(subject)))
      throw refused('the mirror node does not replay opcodes: use callTracer or prestateTracer');
    return logs.finish(subject.receipt, replay?.return_value);
  }

  /**
   * Returns the hash or Hedera transaction id by which to query the mirror node for this transaction. Returns undefined
   * for a native token operation, which has no trace data.
   */
  async #idOf({ receipt, timestamp }: BlockTransaction): Promise<string | undefined> {
    if (receipt.status === '0x1') return receipt.gasUsed === '0x0' ? undefined : receipt.transactionHash;
    // Look up a failed transaction by its Hedera transaction id. The sender may have submitted the same signed
    // transaction again, and a lookup by hash would return that later attempt.
    const [entry] = await collect(this.#mirror.transactions({ timestamp }), (page) => page.length > 0);
    return entry?.transaction_id ?? receipt.transactionHash;
  }

  #serialise(value: object): JsonText {
    const json = JsonText.of(value);
    this.#countBytes(json.text.length);
    return json;
  }

  #countBytes(bytes: number): void {
    this.#bytes += bytes;
    if (this.#bytes > MAX_BYTES) throw refused(`the trace is larger than ${MAX_BYTES / 2 ** 20} MB`);
  }
}
