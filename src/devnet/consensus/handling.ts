import type { Turn } from '../ledger/ledger.js';
import { NANOS_PER_SECOND } from '../ledger/encoding.js';
import type { Fee, Prices } from '../ledger/prices.js';
import type { ResultFacts, Status } from '../ledger/records.js';
import { type State, TREASURY } from '../ledger/state.js';
import type { Envelope } from './envelope.js';
import { accountRef, fromLong } from '../wire.js';

/** A transaction at consensus, after its payer has been charged the fee. */
export interface Handling extends Turn {
  envelope: Envelope;
  prices: Prices;
}

export interface Outcome {
  status: Status;
  entity?: number;
  result?: ResultFacts;
  /** Tinybar for gas, beyond the fee. */
  payerGas?: bigint;
  senderGas?: bigint;
}

const FREE: Fee = { network: 0n, nodeAndNetwork: 0n, total: 0n };

export function feeOf(envelope: Envelope, prices: Prices, state: State): Fee {
  const { id, kind, size, signatures, body } = envelope;
  if (id.payer === TREASURY) return FREE;
  return prices.fee({
    kind,
    bytes: size,
    signatures: signatures.pairs.length,
    fileBytes: (body.fileCreate ?? body.fileAppend)?.contents?.length,
    newAccounts: newAccountsOf(envelope, state),
  });
}

/** How many unused aliases a native transfer names. */
export function newAccountsOf({ body }: Envelope, state: State): number {
  const refs = (body.cryptoTransfer?.transfers?.accountAmounts ?? []).map(({ accountID }) => accountRef(accountID));
  return refs.filter((ref) => typeof ref === 'string' && !state.account(ref)).length;
}

export function allowanceOf({ body }: Envelope): bigint {
  return fromLong(body.ethereumTransaction?.maxGasAllowance);
}

export function expiryOf({ id, validSeconds }: Envelope): bigint {
  return id.validStart + BigInt(validSeconds) * NANOS_PER_SECOND;
}
