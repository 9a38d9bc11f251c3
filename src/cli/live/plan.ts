import { feeBound, gasBound, maxTransactionFee } from '../../budget/fee-bounds.js';
import { requiredGas, type GasRules } from '../../hedera/intrinsic-gas.js';
import type { MirrorExchangeRates } from '../../hedera/mirror/ledger-records.js';
import { divideUp, WEIBARS_PER_TINYBAR } from '../../hedera/units.js';
import { largest } from '../../values/bigints.js';
import { encodeTransaction, keccak256, signFields, type UnsignedFields } from '../../rpc/transaction-codec.js';

const SERIES_LENGTH = 4;
/**
 * Init code that reverts immediately (PUSH1 0, PUSH1 0, REVERT). Deploying it tests a revert without needing an
 * existing contract, and without creating one.
 */
const REVERTING_CODE = '0x60006000fd';

interface Sender {
  secret: Uint8Array;
  address: string;
}

/** A signed test transaction, with the status and costs that the relay would expect for it. */
export interface Trial {
  name: string;
  expectedStatus: 'SUCCESS' | 'CONTRACT_REVERT_EXECUTED' | 'WRONG_NONCE';
  bytes: Uint8Array;
  hash: string;
  maxFeeTinybars: bigint;
  maxAllowanceTinybars: bigint;
  /** The most that the operator can pay, whatever the outcome. The relay would reserve this much of its budget. */
  holdTinybars: bigint;
  /** The most that the operator should pay if the transaction ends with `expectedStatus`. The check warns of more. */
  expectedTinybars: bigint;
  /** The maximum cost to the sender: the gas limit times the offered gas price. */
  senderTinybars: bigint;
}

export interface Plan {
  /** Transactions that are sent one at a time, each after the previous one's outcome has been checked. */
  singles: Trial[];
  /** Transactions that are sent back to back to one node, without waiting for consensus, to test their ordering. */
  series: Trial[];
  operatorTinybars: bigint;
  senderTinybars: bigint;
}

interface TrialParams extends GasRules {
  sender: Sender;
  chainId: number;
  nonce: bigint;
  gasPriceTinybars: bigint;
  rates: MirrorExchangeRates;
}

interface Call {
  nonce: bigint;
  gasLimit: bigint;
  to?: string;
  data?: string;
  accessList?: { address: string; storageKeys: string[] }[];
}

function sign({ sender, chainId }: TrialParams, call: Call, offerTinybars: bigint): Uint8Array {
  const unsigned: UnsignedFields = {
    type: 2,
    chainId: BigInt(chainId),
    nonce: call.nonce,
    offer: offerTinybars * WEIBARS_PER_TINYBAR,
    maxPriorityFeePerGas: 0n,
    gasLimit: call.gasLimit,
    to: call.to ?? null,
    value: 0n,
    data: call.data ?? '0x',
    accessList: call.accessList ?? [],
    authorizationList: [],
  };
  return encodeTransaction(signFields(unsigned, sender.secret));
}

/**
 * Returns the highest fee that Hedera can charge for the transaction. Fees are set in US dollars, so this takes the
 * worse of the current and the next hourly HBAR exchange rate.
 */
function maxFeeAtEitherRate(
  bytes: Uint8Array,
  { current_rate: current, next_rate: next }: MirrorExchangeRates,
): bigint {
  const at = ({ cent_equivalent: centEquivalent, hbar_equivalent: hbarEquivalent }: typeof current): bigint =>
    maxTransactionFee('EthereumTransaction', bytes.length, { centEquivalent, hbarEquivalent });
  return largest(at(current), at(next));
}

function buildTrial(
  params: TrialParams,
  name: string,
  expectedStatus: Trial['expectedStatus'],
  call: Call & { sponsored?: true },
): Trial {
  const { gasPriceTinybars } = params;
  // Add 10% to the gas price, because the hourly exchange rate update may raise it while the check is running.
  const price = divideUp(gasPriceTinybars * 11n, 10n);
  const offer = call.sponsored ? 0n : price;
  const bytes = sign(params, call, offer);
  const maxFeeTinybars = maxFeeAtEitherRate(bytes, params.rates);
  const maxAllowanceTinybars = (price - offer) * call.gasLimit;
  const gas = gasBound({ maxAllowanceTinybars, intrinsicGas: requiredGas(call, params).minimum, gasPriceTinybars });
  return {
    name,
    expectedStatus,
    bytes,
    hash: keccak256(bytes),
    maxFeeTinybars,
    maxAllowanceTinybars,
    holdTinybars: feeBound(maxFeeTinybars) + gas,
    expectedTinybars: maxAllowanceTinybars + (expectedStatus === 'SUCCESS' ? 0n : feeBound(maxFeeTinybars)),
    senderTinybars: offer * call.gasLimit,
  };
}

/**
 * Builds and signs all of the check's transactions. None transfers value, and those that are expected to succeed are
 * calls from the sender to itself.
 */
export function planTrials(params: TrialParams): Plan {
  const call = (step: number): Call => ({
    nonce: params.nonce + BigInt(step),
    gasLimit: 30_000n,
    to: params.sender.address,
  });
  const accessListCall = { ...call(3), accessList: [{ address: params.sender.address, storageKeys: [] }] };
  const singles = [
    buildTrial(params, 'success', 'SUCCESS', call(0)),
    buildTrial(params, 'sponsored', 'SUCCESS', { ...call(1), sponsored: true }),
    buildTrial(params, 'revert', 'CONTRACT_REVERT_EXECUTED', {
      nonce: params.nonce + 2n,
      gasLimit: 100_000n,
      data: REVERTING_CODE,
    }),
    // Trigger WRONG_NONCE by reusing the first transaction's nonce. The gas limit differs, so that the hash does too.
    // Don't use a future nonce: anyone could replay the transaction once the account reached that nonce.
    buildTrial(params, 'wrong nonce', 'WRONG_NONCE', { ...call(0), gasLimit: 30_001n }),
    // Send an access list with the lowest gas limit that the relay would accept. If Hedera requires more gas, the
    // consensus node rejects the transaction at no charge, and the check reports the mismatch.
    buildTrial(params, 'access list', 'SUCCESS', {
      ...accessListCall,
      gasLimit: requiredGas(accessListCall, params).minimum,
    }),
  ];
  const series = Array.from({ length: SERIES_LENGTH }, (_, index) =>
    buildTrial(params, `series ${index + 1}`, 'SUCCESS', call(4 + index)),
  );
  const total = (amount: 'holdTinybars' | 'senderTinybars'): bigint =>
    [...singles, ...series].reduce((sum, trial) => sum + trial[amount], 0n);
  return { singles, series, operatorTinybars: total('holdTinybars'), senderTinybars: total('senderTinybars') };
}
