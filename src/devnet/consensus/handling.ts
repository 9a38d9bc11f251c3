import type { Effects } from '../../engine/effects.js';
import { NANOS_PER_SECOND } from '../../engine/formats/encoding.js';
import { fromLong } from '../../engine/formats/protobuf.js';
import { unusedAliases } from '../../engine/operations/transfer.js';
import type { Prices } from '../../engine/prices.js';
import { Draft } from '../../engine/state/draft.js';
import { END_OF_TIME } from '../../engine/state/history.js';
import type { State } from '../../engine/state/state.js';
import type { Status } from '../../engine/status.js';
import type { Turn } from '../ledger/ledger.js';
import type { ResultFacts } from '../ledger/records.js';
import type { Envelope } from './envelope.js';
import { transfersOf } from './services/crypto-service.js';

/** The context for executing one transaction: the transaction, its uncommitted changes, and the prices at that time. */
export interface Handling extends Turn {
  envelope: Envelope;
  prices: Prices;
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
}

/** The number of accounts that a Hedera `CryptoTransfer` would create, one for each recipient that has no account. */
export function newAccountsOf({ body }: Envelope, state: State): number {
  return body.cryptoTransfer
    ? unusedAliases(new Draft(state, END_OF_TIME), transfersOf(body.cryptoTransfer)).length
    : 0;
}

export function allowanceOf({ body }: Envelope): bigint {
  return fromLong(body.ethereumTransaction?.maxGasAllowance);
}

export function expiryOf({ id, validSeconds }: Envelope): bigint {
  return id.validStart + BigInt(validSeconds) * NANOS_PER_SECOND;
}
