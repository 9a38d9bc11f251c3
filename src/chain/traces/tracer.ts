// This folder implements the `debug_trace*` and `trace_*` methods. This file fetches a transaction's data from the
// mirror node and passes it to the module for the requested format: `call-tree.ts` (callTracer), `prestate.ts`
// (prestateTracer), `struct-logs.ts` (the opcode logger) or `flat-traces.ts` (`trace_*`).

import { runsPectra } from '../../hedera/hapi-version.js';
import type { GasRules } from '../../hedera/intrinsic-gas.js';
import type { MirrorNodeClient } from '../../hedera/mirror-node-client.js';
import type { MirrorAction } from '../../hedera/mirror/contract-records.js';
import { parseTimestamp } from '../../hedera/timestamp.js';
import { refused, UnavailableError } from '../../rpc/errors.js';
import { JsonText } from '../../rpc/json-text.js';
import type { Clock } from '../../telemetry/runtime.js';
import { isReserved, type Aliases } from '../aliases.js';
import type { BlockTransaction } from '../blocks/block-json.js';
import { collect } from '../collect.js';
import { mapPaced } from '../map-paced.js';
import { Accounts } from '../state/accounts.js';
import { callTree, type CallFrame } from './call-tree.js';
import { flatTraces } from './flat-traces.js';
import { prestate, type PrestateOptions } from './prestate.js';
import { StructLogs, type OpcodeOptions } from './struct-logs.js';

const MAX_MIRROR_CALLS = 2000;
const MAX_BYTES = 32 * 2 ** 20;

export type TraceRequest =
  | { tracer: 'callTracer'; options: { onlyTopCall?: boolean } }
  | { tracer: 'prestateTracer'; options: PrestateOptions }
  | { tracer: 'opcodeLogger'; options: OpcodeOptions };

/**
 * Produces the traces for one JSON-RPC request. All of them share one limit on mirror calls and one on response size.
 */
export class Tracer {
  readonly #mirror: MirrorNodeClient;
  readonly #accounts: Accounts;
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

    const recorded = id === undefined ? [] : (await this.#mirror.contractResult(id))?.state_changes;
    if (!recorded) throw new UnavailableError('mirror node', 'it lacks the result of a transaction');
    const changes = await mapPaced(
      recorded,
      async (change) => ({ ...change, address: await this.aliases.resolve(change.address) }),
      64,
    );
    const consensusNanos = parseTimestamp(subject.timestamp);
    return this.#serialise(await prestate({ accounts: this.#accounts, top, changes, consensusNanos }, request.options));
  }

  async traceEach(subjects: BlockTransaction[], request: TraceRequest): Promise<JsonText> {
    const entry = async (subject: BlockTransaction): Promise<string> =>
      `{"txHash":"${subject.receipt.transactionHash}","result":${(await this.trace(subject, request)).text}}`;
    // Only callTracer traces several transactions at a time. The opcode logger in particular would gain nothing,
    // because the mirror node replays just one transaction per second.
    const entries = await mapPaced(subjects, entry, request.tracer === 'callTracer' ? 8 : 1);
    return new JsonText(`[${entries.join(',')}]`);
  }

  /**
   * Returns the traces in the flat format of the `trace_*` methods. The transactions must all be from the same block.
   */
  async flat(subjects: BlockTransaction[]): Promise<JsonText> {
    const rules = await this.#rulesOf(subjects);
    const lists = await mapPaced(subjects, async (subject) => {
      const top = await this.#calls(subject, await this.#idOf(subject));
      return this.#serialise(flatTraces(top, subject, rules)).text.slice(1, -1);
    });
    return new JsonText(`[${lists.join(',')}]`);
  }

  /**
   * Returns the gas rules of the transactions' block. In a trace, the rules affect only the cost of access lists, so
   * the block is not fetched if no transaction has an access list.
   */
  async #rulesOf(subjects: BlockTransaction[]): Promise<GasRules> {
    const listing = subjects.find(({ transaction }) => transaction.accessList?.length);
    if (!listing) return { pectra: false };
    const header = await this.#mirror.block(BigInt(listing.receipt.blockNumber));
    if (!header) throw new UnavailableError('mirror node', 'it lacks the block of a transaction');
    return { pectra: runsPectra(header) };
  }

  async #calls(subject: BlockTransaction, id?: string): Promise<CallFrame> {
    const pages: MirrorAction[][] = [];
    if (id !== undefined) {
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
