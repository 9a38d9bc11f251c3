// This folder presents a Hedera mirror node's records as an Ethereum chain, and this file wires the parts together.
//
// - `head.ts` and `headers.ts` track the newest block and fetch block headers.
// - `blocks/` builds full blocks with their transactions and receipts, and `transaction-finder.ts` finds them by hash.
// - `logs/`, `state/`, `fees/` and `traces/` serve log queries, account state and calls, gas prices, and traces.
// - `read-ahead/` fetches the records of many blocks at once, for clients that read blocks in sequence.
// - `finality.ts` decides how long any of these results may be cached.

import type { Caches } from '../cache/caches.js';
import type { Config } from '../config/load-config.js';
import type { MirrorNodeClient } from '../hedera/mirror-node-client.js';
import type { JsonText } from '../rpc/json-text.js';
import type { Runtime } from '../telemetry/runtime.js';
import { Aliases } from './aliases.js';
import { BaseFees } from './fees/base-fees.js';
import { PricePeriods } from './fees/price-periods.js';
import type { BlockCache } from './blocks/block-cache.js';
import { RecordReader } from './blocks/block-records.js';
import { Blocks } from './blocks/blocks.js';
import { Finality } from './finality.js';
import { Gate, type Requester } from './gate.js';
import { Head } from './head.js';
import { Headers } from './headers.js';
import { LogSearch } from './logs/log-search.js';
import { NetworkFees } from './fees/network-fees.js';
import { HeadersAhead } from './read-ahead/headers-ahead.js';
import { Sequences } from './read-ahead/sequences.js';
import { Accounts } from './state/accounts.js';
import { Simulator } from './state/simulator.js';
import { Tracer } from './traces/tracer.js';
import { TransactionFinder } from './transaction-finder.js';

const TRACES_AT_ONCE = { slots: 2, spareSlots: 2 };

/** Read access to the chain. It owns no timers or sockets, and calls the mirror node only on demand. */
export interface Chain {
  finality: Finality;
  head: Head;
  headers: Headers;
  blocks: Blocks;
  transactions: TransactionFinder;
  logs: LogSearch;
  accounts: Accounts;
  simulator: Simulator;
  fees: NetworkFees;
  baseFees: BaseFees;
  /**
   * Runs `work` with a new tracer, after waiting for a turn if other traces are running. `subject` lists everything
   * that decides the result, so that concurrent requests for the same trace share one run.
   */
  trace(requester: Requester, subject: unknown[], work: (tracer: Tracer) => Promise<JsonText>): Promise<JsonText>;
}

export function createChain(parts: {
  config: Config;
  runtime: Runtime;
  mirror: MirrorNodeClient;
  caches: Caches;
  blockCache?: BlockCache;
}): Chain {
  const { config, runtime, mirror, caches, blockCache } = parts;
  const { clock } = runtime;
  const timeoutMs = config.SERVER_REQUEST_TIMEOUT_MS;
  const head = new Head(mirror, clock);
  const finality = new Finality(clock, head);
  const sequences = new Sequences();
  // A call may wait for a page of headers, and then for rows and prices. It keeps most of its time for reading alone.
  const readAhead = { runtime, mirror, head, finality, sequences, patienceMs: timeoutMs / 6 };
  const headersAhead = new HeadersAhead(readAhead);
  const headers = new Headers(mirror, head, clock, { sequences, headers: headersAhead });
  const indexes = config.TRANSACTION_INDEXES;
  const aliases = new Aliases(mirror);
  const records = new RecordReader({ head, finality, indexes });
  const baseFees = new BaseFees(mirror, finality, new PricePeriods({ ...readAhead, headersAhead }), clock);
  const fees = new NetworkFees(mirror.scoped({ urgent: true }), clock);
  const accounts = new Accounts(mirror, clock);

  // Replicas share the blocks that they build through Redis. A relay without Redis needs only the in-memory cache in
  // `Blocks`.
  const shared = config.REDIS_ENABLED ? caches.open('block', { maxBytes: 1 }) : undefined;
  const blocks = new Blocks({ ...readAhead, headers, records, aliases, baseFees, indexes, shared, blockCache });
  caches.track(blocks);

  const traces = new Gate<JsonText>({ what: 'traces', ...TRACES_AT_ONCE, timeoutMs });
  const limits = { gas: BigInt(config.MAX_TRANSACTION_GAS_LIMIT), dataBytes: config.CALL_DATA_SIZE_LIMIT };
  return {
    finality,
    head,
    headers,
    blocks,
    transactions: new TransactionFinder({ mirror, head, headers, blocks, aliases }),
    logs: new LogSearch({ mirror, headers, blocks, records, finality, indexes, clock, timeoutMs }),
    accounts,
    simulator: new Simulator({ mirror, accounts, fees, limits }),
    fees,
    baseFees,
    trace: ({ caller, meter }, subject, work) =>
      traces.pass(caller, JSON.stringify(subject), () => work(new Tracer(mirror.scoped({ meter }), aliases, clock))),
  };
}
