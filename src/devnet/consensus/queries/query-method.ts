import type { proto } from '@hiero-ledger/proto';
import type { Prices } from '../../../engine/prices.js';
import type { Status } from '../../../engine/status.js';
import type { EvmScheduler } from '../../evm-scheduler.js';
import type { Ledger } from '../../ledger/ledger.js';

export const LOCAL_LEDGER_ID = Uint8Array.of(3);

/** A consensus node's account number, and where the node listens. */
export interface NodeEndpoint {
  num: number;
  listener: { host: string; port: number };
}

export interface NodeView {
  nodes: readonly NodeEndpoint[];
  ledger: Ledger;
  scheduler: EvmScheduler;
  /** The ids of transactions that this node has accepted and that have not yet reached consensus. */
  pending: Pick<ReadonlySet<string>, 'has'>;
  /** The account that pays for the query. Undefined if the query has no payment. */
  payer?: number;
}

/**
 * A node's answer to a query. If the node refused the query, this is just a status. Otherwise it is the response body,
 * with `failure` set if the query ran and failed.
 */
type Answer = (object & { failure?: Status }) | Status;

export interface QueryMethod {
  path: string;
  request: keyof proto.IQuery;
  response: keyof proto.IResponse;
  /** The cost in tinybar, from `prices.query`. Undefined for a free query. */
  cost?(prices: Prices, query: proto.IQuery, ledger: Ledger): bigint;
  answer(query: proto.IQuery, view: NodeView): Answer | Promise<Answer>;
}

export const usualCost = (prices: Prices): bigint => prices.query('info');
