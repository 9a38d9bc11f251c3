import type { proto } from '@hiero-ledger/proto';
import type { Call, Engine } from '../../../engine/engine.js';
import {
  decodeEthereum,
  type EthereumTransaction,
  MAX_CALL_DATA_BYTES,
  MAX_GAS,
  recoverSigner,
} from '../../../engine/ethereum/ethereum-transaction.js';
import { BASE_GAS, minimumGas, throttledGas } from '../../../engine/ethereum/gas.js';
import { min, refOfAddress } from '../../../engine/formats/encoding.js';
import { addressOfKey, isMet } from '../../../engine/formats/keys.js';
import { TINYBARS_PER_HBAR, WEIBARS_PER_TINYBAR } from '../../../engine/prices.js';
import type { Draft } from '../../../engine/state/draft.js';
import { type Account, FEE_ACCOUNT } from '../../../engine/state/state.js';
import type { Status } from '../../../engine/status.js';
import type { GasCharge, ResultFacts } from '../../ledger/records.js';
import type { Envelope } from '../envelope.js';
import { allowanceOf, type Handling, type Outcome } from '../handling.js';
import { hexContentsOf } from './file-service.js';

const MAX_ABORT_CHARGE = TINYBARS_PER_HBAR;

/**
 * The hash of the well-known transaction that deploys the CREATE2 factory at 0x4e59…956c. Its gas price of 100 gwei is
 * too low for Hedera, and nobody has the key to sign it again. So Hedera multiplies this one transaction's gas price.
 */
const DETERMINISTIC_DEPLOYMENT = '0xeddf9e61fb9d8f5111840daef55e5fde0041f5702856532cdbb5a02998033d26';
const DETERMINISTIC_DEPLOYMENT_MULTIPLIER = 100n;

interface Network {
  chainId: number;
  prague: boolean;
  type4: boolean;
  engine: Engine;
  /** Whether the network's rate limit on gas has no capacity left. */
  gasExhausted: boolean;
  /** If set, the EVM halts with this status. Tests use this to inject a failure. */
  haltWith?: Status;
}

export async function runEthereum(handling: Handling, network: Network): Promise<Outcome> {
  const { draft, envelope, prices } = handling;
  const tx = hydrate(envelope, draft);
  if (typeof tx === 'string') return { status: tx };
  const { prague } = network;
  if (tx.type === 4 && !network.type4) return { status: 'INVALID_ETHEREUM_TRANSACTION' };
  const signer = envelope.impersonated === undefined ? recoverSigner(tx) : undefined;
  const from = signer ? addressOfKey(signer) : envelope.impersonated;
  if (from === undefined || (tx.to === undefined && tx.data.length === 0))
    return { status: 'INVALID_ETHEREUM_TRANSACTION' };
  if (tx.chainId !== undefined && tx.chainId !== BigInt(network.chainId)) return { status: 'WRONG_CHAIN_ID' };
  if (tx.data.length > MAX_CALL_DATA_BYTES) return abort(handling, 'TRANSACTION_OVERSIZE', BASE_GAS);
  if (tx.gasLimit > MAX_GAS) return abort(handling, 'MAX_GAS_LIMIT_EXCEEDED', BASE_GAS);
  if (tx.gasLimit < minimumGas(tx, prague)) return { status: 'INSUFFICIENT_GAS' };
  if (network.gasExhausted) return abort(handling, 'CONSENSUS_GAS_EXHAUSTED', throttledGas(tx, prague));

  const sender = draft.find(refOfAddress(from));
  if (!sender) return { status: 'INVALID_ACCOUNT_ID' };
  if (sender.deleted) return { status: 'ACCOUNT_DELETED' };
  if (signer && sender.key && !canSign(signer, sender.key, network)) return { status: 'INVALID_SIGNATURE' };
  if (tx.nonce !== sender.nonce) {
    return { status: 'WRONG_NONCE', result: { ...placeholder(tx, sender.num, draft), listed: false } };
  }

  // If the gas cannot be paid for, the transaction fails without running. Hedera still gives it a transaction index and
  // a contract result (the equivalent of a receipt), so prepare that result here.
  const unpaid = { ...placeholder(tx, sender.num, draft), indexed: true };
  const offer = min(offerOf(tx), prices.gas);
  const charge = {
    price: prices.gas,
    senderShare: offer * tx.gasLimit,
    payerShare: (prices.gas - offer) * tx.gasLimit,
  };
  if (charge.payerShare > allowanceOf(envelope)) return { status: 'INSUFFICIENT_TX_FEE', result: unpaid };
  const { payer } = envelope.id;
  const call = { ...callOf(tx, sender, charge), haltWith: network.haltWith };
  prepayGas(draft, charge, { payer, sender: sender.num });
  if (draft.get(payer).balance < 0n || draft.get(sender.num).balance < call.value) {
    prepayGas(
      draft,
      { senderShare: -charge.senderShare, payerShare: -charge.payerShare },
      { payer, sender: sender.num },
    );
    return { status: 'INSUFFICIENT_PAYER_BALANCE', result: unpaid };
  }
  if (signer && !sender.key) draft.update(sender.num, { key: { ECDSASecp256k1: signer } });

  const run = { ...(await network.engine.execute(handling, call)), ...charge };
  const refund = (tx.gasLimit - run.gasUsed) * charge.price;
  const payerRefund = min(refund, charge.payerShare);
  draft.move(payerRefund, { from: FEE_ACCOUNT, to: payer });
  draft.move(refund - payerRefund, { from: FEE_ACCOUNT, to: sender.num });
  const contract = run.recipient?.num;
  return {
    status: run.status,
    entity: contract,
    payerGas: charge.payerShare - payerRefund,
    senderGas: charge.senderShare - (refund - payerRefund),
    result: {
      hash: tx.hash,
      from: sender.num,
      ethereum: tx,
      run,
      contract,
      logs: run.logs,
      indexed: true,
      listed: true,
    },
  };
}

/**
 * Returns whether `signer` may send from an account whose Hedera key is `key`. Since Hedera's release 0.76 (simulated
 * by `prague`), the account's key must be exactly the signer's. Earlier releases also accept a multi-signature key, if
 * the signer's signature alone satisfies it.
 */
function canSign(signer: Uint8Array, key: proto.IKey, { prague }: Network): boolean {
  const isSigner = ({ ECDSASecp256k1 }: proto.IKey): boolean =>
    Buffer.compare(ECDSASecp256k1 ?? new Uint8Array(), signer) === 0;
  return prague ? isSigner(key) : isMet(key, isSigner);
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

/**
 * Fails a transaction before it reaches the EVM. The account that pays the Hedera fee is charged for `gas`, up to
 * `MAX_ABORT_CHARGE`. As on Hedera, this charge ignores the transaction's limits on fees and gas.
 */
function abort({ draft, envelope, prices }: Handling, status: Status, gas: bigint): Outcome {
  const { payer } = envelope.id;
  const payerGas = min(min(gas * prices.gas, MAX_ABORT_CHARGE), draft.get(payer).balance);
  draft.move(payerGas, { from: payer, to: FEE_ACCOUNT });
  return { status, payerGas };
}
