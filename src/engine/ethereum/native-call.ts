// Reads and checks the contract calls and deployments that are made through Hedera's own API.

import type { proto } from '@hiero-ledger/proto';
import type { NativeCall } from '../execution.js';
import { longZero } from '../formats/encoding.js';
import { contractRef, copyOf, fromLong } from '../formats/protobuf.js';
import type { Status } from '../status.js';
import { minimumGas } from './gas.js';

export function nativeCallOf(body: proto.IContractCallTransactionBody): NativeCall {
  const ref = contractRef(body.contractID);
  return {
    to: typeof ref === 'number' ? longZero(Math.max(ref, 0)) : ref,
    data: copyOf(body.functionParameters),
    value: fromLong(body.amount),
    gasLimit: fromLong(body.gas),
  };
}

/** Runs the checks on a call or a deployment that need no chain state. Any other kind of transaction passes. */
export function checkContractForm(
  { contractCall, contractCreateInstance: creation }: proto.ITransactionBody,
  prague: boolean,
): Status | undefined {
  // The init code may be in a file, so it does not count towards the minimum yet.
  const call = contractCall ? nativeCallOf(contractCall) : creation && deploymentOf(creation, new Uint8Array());
  if (!call) return undefined;
  if (call.to === longZero(0)) return 'INVALID_CONTRACT_ID';
  return call.gasLimit < minimumGas(call, prague) ? 'INSUFFICIENT_GAS' : undefined;
}

export function deploymentOf(body: proto.IContractCreateTransactionBody, initCode: Uint8Array): NativeCall {
  return { data: initCode, value: fromLong(body.initialBalance), gasLimit: fromLong(body.gas) };
}
