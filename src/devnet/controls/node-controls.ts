import type { TransactionKind } from '../../engine/transaction-kind.js';

export type NodeFault = (
  | /**
     * Answers with this precheck code and does not process the request. The code is a name such as `BUSY`, or any
     * number. `costTinybars` (default 0) is the response's `cost`.
     */
    { precheck: string | number; costTinybars?: bigint }
    /** Processes the request, then answers UNAVAILABLE. With `hang`, the node never answers. */
  | { lose: 'answer'; hang?: boolean }
  /** Answers UNAVAILABLE without processing the request. With `hang`, the node never answers. */
  | { lose: 'request'; hang?: boolean }
  /**
   * Answers `OK`, but the transaction never reaches consensus. This node then reports the receipt as `UNKNOWN`, and
   * rejects a resubmission as a duplicate, until the transaction id is 180 s old. Other nodes still accept it.
   */
  | { lose: 'transaction' }
  /**
   * Answers `OK`, and queues the transaction ahead of the previous one that is still pending at this node. This has an
   * effect only with a consensus delay.
   */
  | { reorder: true }
) & {
  /** The requests that the injected fault affects. Default `transactions`, which matches every kind of transaction. */
  on?: 'transactions' | TransactionKind | 'receipts' | 'queries';
  /** Affects only submissions of this Ethereum transaction or, with `on: 'receipts'`, queries for its receipt. */
  ethereumHash?: string;
  /** How many requests the fault affects. Default 1. `Infinity` lasts until `clearFaults`. */
  count?: number;
};

export interface Submission {
  transactionId: string;
  kind: TransactionKind;
  /**
   * The node's answer to the submission: a status name such as `OK`, or a number if the status has no name. `LOST`
   * means that the request was dropped.
   */
  precheck: string;
  maxFeeTinybars: bigint;
  maxGasAllowanceTinybars?: bigint;
  ethereumHash?: string;
}

/** Limits on a consensus node's gRPC connections. An omitted limit is not enforced. */
export interface ConnectionLimits {
  /**
   * Sends a graceful GOAWAY when a connection reaches this age in real time, with ±10% jitter. A real node uses 15,000.
   */
  maxAgeMs?: number;
  /** The HTTP/2 limit on concurrent streams per connection. A real node allows 10. */
  maxConcurrentCalls?: number;
}

export interface NodeControls {
  accountId: string;
  /** The node's gRPC address, as `host:port`. */
  address: string;
  /** The latest 100,000 well-formed transactions that the node received, accepted or not, oldest first. */
  submissions(): Submission[];
  /** Queues a fault (a simulated failure). Each request triggers the oldest queued fault that matches the request. */
  inject(fault: NodeFault): void;
  clearFaults(): void;
  /** Simulates latency: each request and each response is delayed by half of `ms`. Default 0. */
  setRoundTrip(ms: number): void;
  /**
   * Sets the limits for new connections, and closes the open connections with an HTTP/2 GOAWAY. Default: no limits. A
   * call that exceeds `maxConcurrentCalls`, or arrives after a GOAWAY, fails unprocessed with `REFUSED_STREAM`.
   */
  setConnectionLimits(limits: ConnectionLimits): void;
  /** Stops processing requests but keeps connections open. `thaw` processes the requests that arrived meanwhile. */
  freeze(): void;
  thaw(): void;
  /** Closes the port and its connections. Transactions that the node has accepted still reach consensus. */
  stop(): Promise<void>;
  /** Listens again on the same port. */
  start(): Promise<void>;
}
