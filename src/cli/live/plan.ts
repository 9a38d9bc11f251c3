import { feeBound, gasBound, maxTransactionFee } from '../../budget/fee-bounds.js';
import { requiredGas, type GasRules } from '../../hedera/intrinsic-gas.js';
import type { MirrorExchangeRates } from '../../hedera/mirror/ledger-records.js';
import { divideUp, WEIBARS_PER_TINYBAR } from '../../hedera/units.js';
import { largest } from '../../rpc/bigints.js';
import { encodeTransaction, keccak256, signFields, type UnsignedFields } from '../../rpc/transaction-codec.js';

const SERIES_LENGTH = 4;
/** PUSH1 0, PUSH1 0, REVERT. As a deployment it needs no contract, and leaves none. */
const REVERTING_CODE = '0x60006000fd';

interface Sender {
  secret: Uint8Array;
  address: string;
}

/** One signed transaction, and what the relay would assume about it. */
export interface Trial {
  name: string;
  expectedStatus: 'SUCCESS' | 'CONTRACT_REVERT_EXECUTED' | 'WRONG_NONCE';
  bytes: Uint8Array;
  hash: string;
  maxFeeTinybars: bigint;
  maxAllowanceTinybars: bigint;
  holdTinybars: bigint;
  /** The most that the expected status should cost the operator. The rest of the hold is for other outcomes. */
  expectedTinybars: bigint;
  /** The gas limit times the offer. */
  senderTinybars: bigint;
}

export interface Plan {
  /** Each is sent once the one before has been judged. */
  singles: Trial[];
  /** Sent through one node, without waiting for consensus. */
  series: Trial[];
  operatorTinybars: bigint;
  senderTinybars: bigint;
}

interface Terms extends GasRules {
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

function sign({ sender, chainId }: Terms, call: Call, offerTinybars: bigint): Uint8Array {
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

/** At the current or the next rate, whichever makes it more. */
function maxFeeOf(bytes: Uint8Array, { current_rate: current, next_rate: next }: MirrorExchangeRates): bigint {
  const at = ({ cent_equivalent: centEquivalent, hbar_equivalent: hbarEquivalent }: typeof current): bigint =>
    maxTransactionFee('EthereumTransaction', bytes.length, { centEquivalent, hbarEquivalent });
  return largest(at(current), at(next));
}

function trialOf(
  terms: Terms,
  name: string,
  expectedStatus: Trial['expectedStatus'],
  call: Call & { sponsored?: true },
): Trial {
  const { gasPriceTinybars } = terms;
  // The hour may turn during the check.
  const price = divideUp(gasPriceTinybars * 11n, 10n);
  const offer = call.sponsored ? 0n : price;
  const bytes = sign(terms, call, offer);
  const maxFeeTinybars = maxFeeOf(bytes, terms.rates);
  const maxAllowanceTinybars = (price - offer) * call.gasLimit;
  const gas = gasBound({ maxAllowanceTinybars, intrinsicGas: requiredGas(call, terms).minimum, gasPriceTinybars });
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

/** Signs every transaction of the check. None moves value, and the successes are calls of the sender to itself. */
export function planTrials(terms: Terms): Plan {
  const call = (step: number): Call => ({
    nonce: terms.nonce + BigInt(step),
    gasLimit: 30_000n,
    to: terms.sender.address,
  });
  const listing = { ...call(3), accessList: [{ address: terms.sender.address, storageKeys: [] }] };
  const singles = [
    trialOf(terms, 'success', 'SUCCESS', call(0)),
    trialOf(terms, 'sponsored', 'SUCCESS', { ...call(1), sponsored: true }),
    trialOf(terms, 'revert', 'CONTRACT_REVERT_EXECUTED', {
      nonce: terms.nonce + 2n,
      gasLimit: 100_000n,
      data: REVERTING_CODE,
    }),
    // A used nonce, since anyone could replay a future one. Its gas limit gives it a hash of its own.
    trialOf(terms, 'wrong nonce', 'WRONG_NONCE', { ...call(0), gasLimit: 30_001n }),
    // With the least gas that the prechecks let through. A node that wants more refuses it at no cost.
    trialOf(terms, 'access list', 'SUCCESS', { ...listing, gasLimit: requiredGas(listing, terms).minimum }),
  ];
  const series = Array.from({ length: SERIES_LENGTH }, (_, index) =>
    trialOf(terms, `series ${index + 1}`, 'SUCCESS', call(4 + index)),
  );
  const total = (amount: 'holdTinybars' | 'senderTinybars'): bigint =>
    [...singles, ...series].reduce((sum, trial) => sum + trial[amount], 0n);
  return { singles, series, operatorTinybars: total('holdTinybars'), senderTinybars: total('senderTinybars') };
}
