import type { Call } from '../../../engine/engine.js';
import {
  decodeEthereum,
  type EthereumTransaction,
  MAX_CALL_DATA_BYTES,
  MAX_GAS,
  recoverSigner,
} from '../../../engine/ethereum/ethereum-transaction.js';
import { BASE_GAS, minimumGas, throttledGas } from '../../../engine/ethereum/gas.js';
import { fromHex, longZero, min, refOfAddress } from '../../../engine/formats/encoding.js';
import { addressOfKey, isKeyOf, isMet, isSameKey } from '../../../engine/formats/keys.js';
import { MAX_INT64 } from '../../../engine/operations/operation.js';
import { WEIBARS_PER_TINYBAR } from '../../../engine/prices.js';
import type { Draft } from '../../../engine/state/draft.js';
import type { Account } from '../../../engine/state/account.js';
import { FEE_ACCOUNT } from '../../../engine/state/state.js';
import type { Status } from '../../../engine/status.js';
import type { Rules } from '../../ledger/ledger.js';
import type { GasCharge, ResultFacts } from '../../ledger/records.js';
import { allowanceOf, type Envelope } from '../envelope.js';
import type { Handling, Outcome } from '../handling.js';
import { givesFirstKeys } from '../hollow-accounts.js';
import { chargeForAbort, isInternalError, recordExecution } from './evm-results.js';
import { hexContentsOf } from './file-service.js';

/**
 * The hash of the well-known transaction that deploys the CREATE2 factory at 0x4e59…956c. Its gas price of 100 gwei is
 * too low for Hedera, and nobody has the key to sign it again. So Hedera multiplies this one transaction's gas price.
 */
const DETERMINISTIC_DEPLOYMENT = '0xeddf9e61fb9d8f5111840daef55e5fde0041f5702856532cdbb5a02998033d26';
const DETERMINISTIC_DEPLOYMENT_MULTIPLIER = 100n;

/** Runs the checks on an Ethereum transaction that need no chain state. */
export function checkEthereum({ ethereum }: Envelope, { prague, type4 }: Rules): Status | undefined {
  if (!ethereum || (ethereum.type === 4 && !type4)) return 'INVALID_ETHEREUM_TRANSACTION';
  if (ethereum.to === longZero(0) && ethereum.valueWeibars > 0n) return 'INVALID_SOLIDITY_ADDRESS';
  if (ethereum.to !== undefined && fromHex(ethereum.to).length !== 20) return 'INVALID_CONTRACT_ID';
  return ethereum.gasLimit < minimumGas(ethereum, prague) ? 'INSUFFICIENT_GAS' : undefined;
}

export async function runEthereum(handling: Handling): Promise<Outcome> {
  const { draft, envelope, network } = handling;
  const tx = hydrate(envelope, draft);
  if (typeof tx === 'string') return { status: tx };
  if (tx.type === 4 && !network.type4) return { status: 'INVALID_ETHEREUM_TRANSACTION' };
  const signer = envelope.impersonated === undefined ? recoverSigner(tx) : undefined;
  const from = signer ? addressOfKey(signer) : envelope.impersonated;
  if (from === undefined) return { status: 'INVALID_ETHEREUM_TRANSACTION' };
  const sender = draft.find(refOfAddress(from));
  if (sender && signer) {
    const key = { ECDSASecp256k1: signer };
    if (sender.key && !isSameKey(sender.key, key)) return { status: 'INVALID_SIGNATURE' };
    // An account that was created by a transfer has no key yet. It gets the key now, even if the transaction fails.
    if (!sender.key && givesFirstKeys(envelope)) draft.update(sender.num, { key });
  }

  const refusal = checkFields(tx, handling);
  if (refusal) return refusal;
  if (!sender || sender.deleted) return abort(handling, 'INVALID_ACCOUNT_ID', 0n);
  if (tx.nonce !== sender.nonce) {
    return { status: 'WRONG_NONCE', result: { ...placeholder(tx, sender.num, draft), aborted: true, listed: false } };
  }
  // A node checks this when it receives the transaction, but cannot see call data that is in a file.
  if (tx.gasLimit < minimumGas(tx, network.prague)) return abort(handling, 'INSUFFICIENT_GAS', 0n);
  return payAndExecute(handling, tx, sender);
}

/** Runs the checks that do not depend on the sender's account. */
function checkFields(tx: EthereumTransaction, handling: Handling): Outcome | undefined {
  const { chainId, prague, gasExhausted } = handling.network;
  if (allowanceOf(handling.envelope) < 0n) return { status: 'NEGATIVE_ALLOWANCE_AMOUNT' };
  if (tx.chainId !== undefined && tx.chainId !== BigInt(chainId)) return { status: 'WRONG_CHAIN_ID' };
  if (tx.to === undefined && tx.data.length === 0) return { status: 'INVALID_ETHEREUM_TRANSACTION' };
  // A real node fails with an internal error when it converts such a value to tinybar.
  if (tx.valueWeibars / WEIBARS_PER_TINYBAR > MAX_INT64) return { status: 'FAIL_INVALID' };
  if (tx.gasLimit > MAX_GAS) return abort(handling, 'MAX_GAS_LIMIT_EXCEEDED', BASE_GAS);
  if (tx.data.length > MAX_CALL_DATA_BYTES) return abort(handling, 'TRANSACTION_OVERSIZE', BASE_GAS);
  return gasExhausted ? abort(handling, 'CONSENSUS_GAS_EXHAUSTED', throttledGas(tx, prague)) : undefined;
}

/** Charges the whole gas limit, runs the transaction, and refunds the gas that it did not use. */
async function payAndExecute(handling: Handling, tx: EthereumTransaction, sender: Account): Promise<Outcome> {
  const { draft, envelope, prices, network } = handling;
  // If the gas cannot be paid for, the transaction fails without running. Hedera still gives it a transaction index and
  // a contract result (the equivalent of a receipt), so prepare that result here.
  const unpaid = { ...placeholder(tx, sender.num, draft), aborted: true, indexed: true };
  const offer = min(offerOf(tx), prices.gas);
  const charge = {
    price: prices.gas,
    senderShare: offer * tx.gasLimit,
    payerShare: (prices.gas - offer) * tx.gasLimit,
  };
  if (charge.payerShare > allowanceOf(envelope)) return { status: 'INSUFFICIENT_TX_FEE', result: unpaid };
  const { payer } = envelope.id;
  const call = callOf(tx, sender, charge);
  const mark = draft.mark();
  prepayGas(draft, charge, { payer, sender: sender.num });
  if (draft.get(payer).balance < 0n || draft.get(sender.num).balance < call.value) {
    draft.rollBack(mark);
    return { status: 'INSUFFICIENT_PAYER_BALANCE', result: unpaid };
  }

  const run = await network.engine.execute(handling, {
    ...call,
    haltWith: network.haltWith,
    // The signatures on the Hedera transaction count as well as the Ethereum signature inside it.
    signedBy: (key) => isMet(key, (member) => isKeyOf(member, sender.address) || envelope.signatures.satisfy(member)),
  });
  if (isInternalError(run)) {
    draft.rollBack(mark);
    return { status: run.status };
  }
  const refund = (tx.gasLimit - run.gasUsed) * charge.price;
  const payerRefund = min(refund, charge.payerShare);
  draft.move(payerRefund, { from: FEE_ACCOUNT, to: payer });
  draft.move(refund - payerRefund, { from: FEE_ACCOUNT, to: sender.num });
  const result = { hash: tx.hash, from: sender.num, ethereum: tx, ...recordExecution(run, charge, tx.to) };
  return {
    status: run.status,
    entity: result.contract,
    payerGas: charge.payerShare - payerRefund,
    senderGas: charge.senderShare - (refund - payerRefund),
    result,
  };
}

/**
 * Builds the result that the mirror node shows for an Ethereum transaction that never reached the EVM. Its `from` is
 * the account that paid the Hedera fee, not the Ethereum signer.
 */
export function rejectedResult(envelope: Envelope, draft: Draft): ResultFacts | undefined {
  const tx = ethereumOf(envelope, draft);
  return tx && placeholder(tx, envelope.id.payer, draft);
}

/**
 * Returns the Ethereum transaction that a Hedera transaction wraps. Call data that is stored in a file is filled in if
 * the file can be read.
 */
export function ethereumOf(envelope: Envelope, draft: Draft): EthereumTransaction | undefined {
  const hydrated = hydrate(envelope, draft);
  return typeof hydrated === 'string' ? envelope.ethereum : hydrated;
}

export function placeholder(ethereum: EthereumTransaction, from: number, draft: Draft): ResultFacts {
  const contract = ethereum.to === undefined ? undefined : draft.find(refOfAddress(ethereum.to))?.num;
  return { hash: ethereum.hash, from, ethereum, contract, logs: [], indexed: false, listed: true };
}

export function callOf(tx: EthereumTransaction, sender: Account, { price }: GasCharge): Call {
  const { to, data, gasLimit, accessList, authorizations } = tx;
  const value = tx.valueWeibars / WEIBARS_PER_TINYBAR;
  return { from: sender.address, to, value, data, gasLimit, gasPrice: price, accessList, authorizations };
}

export function prepayGas(
  draft: Draft,
  { senderShare, payerShare }: Omit<GasCharge, 'price'>,
  { payer, sender }: { payer: number; sender: number },
): void {
  draft.move(payerShare, { from: payer, to: FEE_ACCOUNT });
  draft.move(senderShare, { from: sender, to: FEE_ACCOUNT });
}

/**
 * Returns the Ethereum transaction with its call data. Large call data can be uploaded to a Hedera file instead of
 * being sent inline, in which case it is read from that file.
 */
function hydrate({ ethereum, body }: Envelope, draft: Draft): EthereumTransaction | Status {
  const { ethereumData, callData } = body.ethereumTransaction ?? {};
  if (!ethereum || !ethereumData) return 'INVALID_ETHEREUM_TRANSACTION';
  if (!callData || ethereum.data.length > 0) return ethereum;
  const data = hexContentsOf(draft, callData, 'INVALID_FILE_ID');
  return typeof data === 'string' ? data : (decodeEthereum(ethereumData, data) ?? 'INVALID_ETHEREUM_TRANSACTION');
}

function offerOf({ hash, offerWeibars }: EthereumTransaction): bigint {
  const multiplier = hash === DETERMINISTIC_DEPLOYMENT ? DETERMINISTIC_DEPLOYMENT_MULTIPLIER : 1n;
  return (offerWeibars * multiplier) / WEIBARS_PER_TINYBAR;
}

/** Fails a transaction before the EVM runs, and charges the account that pays the Hedera fee for `gas`. */
function abort(handling: Handling, status: Status, gas: bigint): Outcome {
  const result = rejectedResult(handling.envelope, handling.draft);
  return { status, payerGas: chargeForAbort(handling, gas), result: result && { ...result, aborted: true } };
}
