import type { Operation } from '../hedera/consensus.js';
import { divideUp } from '../hedera/units.js';
import { smallest } from '../rpc/bigints.js';

/** Tinybar = tinycents × hbarEquivalent / centEquivalent. */
interface Rate {
  centEquivalent: bigint;
  hbarEquivalent: bigint;
}

// Hedera's fee schedule, in tinycents (10^-10 USD).
const BASE_FEE: Record<Operation, bigint> = {
  EthereumTransaction: 1_000_000n,
  FileCreateTransaction: 500_000_000n,
  FileAppendTransaction: 500_000_000n,
  FileDeleteTransaction: 70_000_000n,
};
const TRANSACTION_BYTES = { included: 1350, tinycents: 100_000n };
const FILE_BYTES = { included: 1000, tinycents: 1_000_000n };

/** More than a Hedera transaction adds to what it carries: its id, node, fees, a key and a signature. */
export const ENVELOPE_BYTES = 256;

/** The node caps what it charges for a transaction that it aborts. */
const MAX_ABORT_CHARGE_TINYBARS = 100_000_000n;

/** Room for the exchange rate to move between the mirror's answer and consensus. */
export const withMargin = (tinybars: bigint): bigint => divideUp(tinybars * 120n, 100n);

const beyond = (bytes: number, { included, tinycents }: typeof FILE_BYTES): bigint =>
  BigInt(Math.max(0, bytes - included)) * tinycents;

/** The `maxTransactionFee` for a transaction that carries this many bytes: its fee with a margin. */
export function maxTransactionFee(operation: Operation, payloadBytes: number, rate: Rate): bigint {
  const stored = operation === 'EthereumTransaction' ? 0n : beyond(payloadBytes, FILE_BYTES);
  const tinycents = BASE_FEE[operation] + stored + beyond(payloadBytes + ENVELOPE_BYTES, TRANSACTION_BYTES);
  return withMargin(divideUp(tinycents * rate.hbarEquivalent, rate.centEquivalent));
}

/**
 * The most that one node's copy of a transaction can be charged. Where the fee outgrows the maximum before consensus,
 * the payer still pays it, as long as the maximum covers the network's nine tenths.
 */
export function feeBound(maxFeeTinybars: bigint): bigint {
  return divideUp(maxFeeTinybars * 10n, 9n);
}

/** The most that the payer can be charged for gas: its subsidy, or else the intrinsic gas of an aborted transaction. */
export function gasBound(gas: {
  maxAllowanceTinybars: bigint;
  intrinsicGas: bigint;
  gasPriceTinybars: bigint;
}): bigint {
  const abort = withMargin(gas.intrinsicGas * gas.gasPriceTinybars);
  const capped = smallest(abort, MAX_ABORT_CHARGE_TINYBARS);
  return gas.maxAllowanceTinybars > capped ? gas.maxAllowanceTinybars : capped;
}
