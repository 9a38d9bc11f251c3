import type { proto } from '@hiero-ledger/proto';
import type { Engine } from '../../../engine/engine.js';
import { MAX_GAS } from '../../../engine/ethereum/ethereum-transaction.js';
import { minimumGas } from '../../../engine/ethereum/gas.js';
import type { NativeCall } from '../../../engine/execution.js';
import { hex, longZero } from '../../../engine/formats/encoding.js';
import { isValidKey } from '../../../engine/formats/keys.js';
import { isRemoval } from '../../../engine/formats/keys.js';
import { contractRef, fromLong } from '../../../engine/formats/protobuf.js';
import { setAssociationLimit } from '../../../engine/operations/associations.js';
import { attempt, ensure, type Operation } from '../../../engine/operations/operation.js';
import type { Draft } from '../../../engine/state/draft.js';
import { FEE_ACCOUNT } from '../../../engine/state/state.js';
import type { Status } from '../../../engine/status.js';
import type { Handling, Outcome } from '../handling.js';
import { hexContentsOf } from './file-service.js';
import { authorityOf } from './operation-service.js';

export function nativeCallOf(body: proto.IContractCallTransactionBody): NativeCall {
  const ref = contractRef(body.contractID);
  const to = typeof ref === 'number' ? longZero(Math.max(ref, 0)) : ref;
  return {
    to,
    data: Uint8Array.from(body.functionParameters ?? []),
    value: fromLong(body.amount),
    gasLimit: fromLong(body.gas),
  };
}

/** Validates a contract call made through Hedera's own API, using only the checks that need no chain state. */
export function checkNativeCall(call: NativeCall, prague: boolean): Status | undefined {
  if (call.to === longZero(0)) return 'INVALID_CONTRACT_ID';
  if (call.value < 0n) return 'CONTRACT_NEGATIVE_VALUE';
  if (call.gasLimit > MAX_GAS) return 'MAX_GAS_LIMIT_EXCEEDED';
  return call.gasLimit < minimumGas(call, prague) ? 'INSUFFICIENT_GAS' : undefined;
}

/**
 * Runs a contract call or deployment that was made through Hedera's own API. The account that pays the transaction fee
 * is also the sender, and pays the network's gas price.
 */
export async function runContract(
  handling: Handling,
  { engine, prague }: { engine: Engine; prague: boolean },
): Promise<Outcome> {
  const { draft, envelope, prices } = handling;
  const { contractCall, contractCreateInstance: creation } = envelope.body;
  const native = creation ? deploymentOf(creation, draft) : nativeCallOf(contractCall ?? {});
  if (typeof native === 'string') return { status: native };
  const refusal = checkNativeCall(native, prague);
  if (refusal) return { status: refusal };
  const payer = draft.get(envelope.id.payer);
  const charge = { price: prices.gas, senderShare: native.gasLimit * prices.gas, payerShare: 0n };
  if (payer.balance < charge.senderShare + native.value) return { status: 'INSUFFICIENT_PAYER_BALANCE' };

  const authority = authorityOf(envelope);
  const mark = draft.mark();
  const { status, effects } = attempt(draft, authority, (op) => creation && createContractAccount(op, creation));
  if (status !== 'SUCCESS') return { status };
  const deployAt = effects.entity;
  draft.move(charge.senderShare, { from: payer.num, to: FEE_ACCOUNT });
  const call = { ...native, from: payer.address, gasPrice: charge.price, native: { deployAt } };
  const run = { ...(await engine.execute(handling, { ...call, signedBy: (key) => authority.meets(key) })), ...charge };
  if (run.status === 'SUCCESS') draft.move(charge.senderShare, { from: FEE_ACCOUNT, to: payer.num });
  else draft.rollBack(mark);
  const senderGas = run.gasUsed * charge.price;
  draft.move(senderGas, { from: payer.num, to: FEE_ACCOUNT });

  const contract = run.recipient?.num;
  if (creation && contract !== undefined) draft.update(contract, { memo: creation.memo ?? '' });
  const facts = { hash: hex(envelope.hash.subarray(0, 32)), from: payer.num, native, run, contract, logs: run.logs };
  return { status: run.status, entity: contract, senderGas, result: { ...facts, indexed: true, listed: true } };
}

function deploymentOf(body: proto.IContractCreateTransactionBody, draft: Draft): NativeCall | Status {
  const code = body.fileID ? hexContentsOf(draft, body.fileID, 'ERROR_DECODING_BYTESTRING') : body.initcode;
  if (typeof code === 'string') return code;
  if (!code?.length) return 'CONTRACT_BYTECODE_EMPTY';
  const data = new Uint8Array(Buffer.concat([code, body.constructorParameters ?? new Uint8Array()]));
  return { data, value: fromLong(body.initialBalance), gasLimit: fromLong(body.gas) };
}

/** Creates the contract's account, before the init code runs in it. */
function createContractAccount(
  op: Operation,
  { adminKey, maxAutomaticTokenAssociations }: proto.IContractCreateTransactionBody,
): void {
  const key = adminKey && !isRemoval(adminKey) ? adminKey : undefined;
  ensure(!key || isValidKey(key), 'SERIALIZATION_FAILED');
  if (key && !key.contractID) op.requireKey(key);
  const { num } = op.draft.create({ key });
  setAssociationLimit(op, num, maxAutomaticTokenAssociations ?? 0);
  op.effects.entity = num;
}
