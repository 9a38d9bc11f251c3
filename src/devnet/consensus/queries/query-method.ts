import type { proto } from '@hiero-ledger/proto';
import type { Machine } from '../../evm/machine.js';
import type { Ledger } from '../../ledger/ledger.js';
import { type Prices, QUERY } from '../../ledger/prices.js';
import type { Status } from '../../ledger/records.js';

export const LOCAL_LEDGER_ID = Uint8Array.of(3);

interface NodeView {
  ledger: Ledger;
  machine: Machine;
  /** The ids that this node has accepted and that have not reached consensus. */
  pending: ReadonlySet<string>;
  /** Absent if nothing is paid. */
  payer?: number;
}

/** The response without its header, perhaps with a `failure` for the header, or the precheck code that refuses it. */
type Answer = (object & { failure?: Status }) | Status;

export interface QueryMethod {
  path: string;
  request: keyof proto.IQuery;
  response: keyof proto.IResponse;
  /** Tinybar. Absent for a free query. */
  cost?(prices: Prices, query: proto.IQuery): bigint;
  answer(query: proto.IQuery, view: NodeView): Answer | Promise<Answer>;
}

export const usualCost = (prices: Prices): bigint => prices.tinybars(QUERY);
