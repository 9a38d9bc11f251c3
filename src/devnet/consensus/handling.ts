import type { Effects, Origin } from '../../engine/effects.js';
import type { Engine } from '../../engine/engine.js';
import type { Prices } from '../../engine/prices.js';
import type { TransactionRule } from '../../engine/schedules/signature-check.js';
import type { Status } from '../../engine/status.js';
import type { Rules, Turn } from '../ledger/ledger.js';
import type { ResultFacts } from '../ledger/records.js';
import type { Envelope } from './envelope.js';

/** The context for executing one transaction: the transaction, its uncommitted changes, and the prices at that time. */
export interface Handling extends Turn {
  envelope: Envelope;
  origin: Origin;
  prices: Prices;
  network: HandlingNetwork;
}

/** The network's rules, EVM and injected failures that apply to one transaction. */
interface HandlingNetwork extends Rules {
  chainId: number;
  engine: Engine;
  nativeRule: TransactionRule;
  /** Whether the network's rate limit on gas has no capacity left. */
  gasExhausted: boolean;
  /** If set, the EVM halts with this status. Tests use this to inject a failure. */
  haltWith?: Status;
}

export interface Outcome {
  status: Status;
  entity?: number;
  effects?: Effects;
  result?: ResultFacts;
  /**
   * What the account that pays the transaction fee is charged on top of that fee, in tinybar: gas, or the price of
   * automatic token associations.
   */
  payerGas?: bigint;
  senderGas?: bigint;
  /**
   * Transactions to run right after this one, in order, each with its own payer, fee and record. If one of them fails,
   * the rest do not run, the earlier ones are reverted, and this transaction fails with `INNER_TRANSACTION_FAILED`.
   * A transaction that returns a batch must not change the state itself.
   */
  batch?: Envelope[];
}
