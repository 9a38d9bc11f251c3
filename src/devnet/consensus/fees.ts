import { fileNum } from '../../engine/formats/protobuf.js';
import { isSystemEntity } from '../../engine/operations/accounts.js';
import { type Fee, paysNoFees, type Prices, type Usage } from '../../engine/prices.js';
import { Draft } from '../../engine/state/draft.js';
import { END_OF_TIME } from '../../engine/state/history.js';
import type { State } from '../../engine/state/state.js';
import type { Envelope } from './envelope.js';
import { typeOf } from './services/transaction-types.js';

const FREE: Fee = { network: 0n, nodeAndNetwork: 0n, total: 0n };

/** Returns a transaction's fee, without gas and without the charges for what it creates automatically. */
export function feeOf(envelope: Envelope, prices: Prices, state: State): Fee {
  // Hedera charges nobody for an update of a system file, even if it refuses the update.
  const isFree = paysNoFees(envelope.id.payer) || isSystemEntity(fileNum(envelope.body.fileUpdate?.fileID));
  return isFree ? FREE : prices.fee(usageOf(envelope, new Draft(state, END_OF_TIME)));
}

/** Counts the things that a transaction's fee depends on. */
export function usageOf(envelope: Envelope, draft: Draft): Usage {
  const { kind, size, signatures, body } = envelope;
  return {
    kind,
    extras: typeOf(envelope)?.extras?.(body, draft),
    // A node charges for the bytes of the body and of the signatures, but not for the protobuf framing around them.
    bytes: size - signatures.framingBytes,
    signatures: signatures.pairs.length,
    highVolume: body.highVolume === true,
  };
}
