// The parts of a transaction's receipt and record that describe a contract call or a deployment.

import type { proto } from '@hiero-ledger/proto';
import { bloomOf } from '../../../engine/ethereum/bloom.js';
import { errorMessageOf, type Execution, hexOfStatus } from '../../../engine/execution.js';
import { fromHex, isLongZero } from '../../../engine/formats/encoding.js';
import { toAccountId, toContractId, toLong } from '../../../engine/formats/protobuf.js';
import { callOfResult, type Entry } from '../../ledger/records.js';

/**
 * Returns the contract id for a transaction's receipt. After a successful call to an unused EVM address, the id holds
 * that address instead of a number.
 */
export function contractIdOf({ kind, entity, status, result }: Entry): proto.IContractID | undefined {
  if (kind !== 'ETHEREUMTRANSACTION' && !kind.startsWith('CONTRACT')) return undefined;
  if (entity !== undefined) return result || status === 'SUCCESS' ? toContractId(entity) : undefined;
  const to = result?.run?.status === 'SUCCESS' ? callOfResult(result)?.to : undefined;
  return to === undefined || isLongZero(to) ? undefined : { evmAddress: fromHex(to) };
}

export function contractResultOf(entry: Entry): proto.ITransactionRecord {
  const { result, status } = entry;
  const call = result && callOfResult(result);
  if (!call || !(result.run ?? result.aborted)) return {};
  const { run, ethereum } = result;
  const facts: proto.IContractFunctionResult = {
    ...(run ? functionResultOf(run) : { errorMessage: hexOfStatus(status) }),
    evmAddress: call.to === undefined && run?.recipient ? { value: fromHex(run.recipient.address) } : undefined,
    gas: toLong(call.gasLimit),
    amount: toLong(call.value),
    functionParameters: call.data,
    senderId: toAccountId(result.from),
    signerNonce: ethereum && run && { value: toLong(ethereum.nonce + 1n) },
  };
  facts.contractID ??= contractIdOf(entry);
  if (result.isSystemCall) Object.assign(facts, { contractCallResult: run?.output, errorMessage: run?.errorMessage });
  return call.to === undefined ? { contractCreateResult: facts } : { contractCallResult: facts };
}

export function functionResultOf(run: Execution): proto.IContractFunctionResult {
  const errorMessage = errorMessageOf(run);
  return {
    contractID: run.recipient && toContractId(run.recipient.num),
    ...(errorMessage === '' ? { contractCallResult: run.output } : { errorMessage }),
    bloom: bloomOf(run.logs),
    gasUsed: toLong(run.gasUsed),
    logInfo: run.logs.map((log) => ({
      contractID: toContractId(log.contract),
      bloom: bloomOf([log]),
      topic: log.topics.map(fromHex),
      data: log.data,
    })),
    createdContractIDs: run.createdContracts.map(toContractId),
  };
}
