import type { Operation } from '../hedera/consensus.js';
import { divideUp } from '../hedera/units.js';
import { smallest } from '../values/bigints.js';

/** Hedera's exchange rate: tinybars = tinycents × hbarEquivalent / centEquivalent. */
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

/** An upper bound on the bytes that a Hedera transaction adds to its payload: its id, node, fees, key and signature. */
export const ENVELOPE_BYTES = 256;

/** The largest Ethereum transaction that Hedera's base fee covers. Each further byte costs extra. */
export const FLAT_FEE_BYTES = TRANSACTION_BYTES.included - ENVELOPE_BYTES;

/** The most that a consensus node charges for a transaction that it aborts: 1 HBAR. */
const MAX_ABORT_CHARGE_TINYBARS = 100_000_000n;

/**
 * Adds a 20% margin, because the exchange rate can change after it is read from the mirror and before the transaction
 * reaches consensus.
 */
export const withMargin = (tinybars: bigint): bigint => divideUp(tinybars * 120n, 100n);

const beyond = (bytes: number, { included, tinycents }: typeof FILE_BYTES): bigint =>
  BigInt(Math.max(0, bytes - included)) * tinycents;

/** Returns the `maxTransactionFee` for a payload of this size: the fee in Hedera's fee schedule, plus a 20% margin. */
export function maxTransactionFee(operation: Operation, payloadBytes: number, rate: Rate): bigint {
  const stored = operation === 'EthereumTransaction' ? 0n : beyond(payloadBytes, FILE_BYTES);
  const tinycents = BASE_FEE[operation] + stored + beyond(payloadBytes + ENVELOPE_BYTES, TRANSACTION_BYTES);
  return withMargin(divideUp(tinycents * rate.hbarEquivalent, rate.centEquivalent));
}

/**
 * The most that Hedera can charge for submitting a transaction to one node, which can exceed the transaction's maximum
 * fee. Hedera charges the full fee as long as the maximum covers the network's part, which is 9/10 of the fee. So if
 * the fee rises before consensus, the charge can reach 10/9 of the maximum.
 */
export function feeBound(maxFeeTinybars: bigint): bigint {
  return divideUp(maxFeeTinybars * 10n, 9n);
}

/**
 * The most that the payer can be charged for gas: the cost of the gas that it sponsors, or the cost of the intrinsic
 * gas that is charged for an aborted transaction, whichever is larger.
 */
export function gasBound(gas: {
  maxAllowanceTinybars: bigint;
  intrinsicGas: bigint;
  gasPriceTinybars: bigint;
}): bigint {
  const abort = withMargin(gas.intrinsicGas * gas.gasPriceTinybars);
  const capped = smallest(abort, MAX_ABORT_CHARGE_TINYBARS);
  return gas.maxAllowanceTinybars > capped ? gas.maxAllowanceTinybars : capped;
}
