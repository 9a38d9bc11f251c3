import type { proto } from '@hiero-ledger/proto';
import { minimumGas } from '../ethereum/gas.js';
import { longZero } from '../formats/encoding.js';
import { contractRef, fromLong } from '../formats/protobuf.js';
import { ensureWellFormed } from '../operations/operation.js';

/**
 * Checks the form of a contract call or a deployment when it is scheduled. All other checks wait until it runs: for
 * example, the contract to call need not exist yet. Does nothing for other kinds of transaction.
 */
export function checkScheduledContract(body: proto.ITransactionBody, prague: boolean): void {
  const { contractCall: call, contractCreateInstance: creation } = body;
  if (call) {
    const target = contractRef(call.contractID);
    ensureWellFormed(call.contractID && target !== 0, 'INVALID_CONTRACT_ID');
    const to = typeof target === 'number' ? longZero(Math.max(target, 0)) : target;
    const data = call.functionParameters ?? new Uint8Array();
    ensureWellFormed(fromLong(call.gas) >= minimumGas({ to, data }, prague), 'INSUFFICIENT_GAS');
  }
  if (creation) {
    ensureWellFormed(fromLong(creation.gas) >= minimumGas({ data: new Uint8Array() }, prague), 'INSUFFICIENT_GAS');
  }
}
