import type { proto } from '@hiero-ledger/proto';
import { bloomOf } from '../../ledger/bloom.js';
import type { Transfer } from '../../ledger/draft.js';
import { fromHex, hex } from '../../ledger/encoding.js';
import { type ExchangeRates, HBAR_EQUIVALENT, WEIBARS_PER_TINYBAR } from '../../ledger/prices.js';
import type { Entry } from '../../ledger/records.js';
import { codeOf, toAccountId, toLong, toTimestamp } from '../../wire.js';

export function receiptOf({ status, kind, entity, timestamp }: Entry, rates: ExchangeRates): proto.ITransactionReceipt {
  const { current, next } = rates.at(timestamp);
  const [currentRate, nextRate] = [current, next].map((rate) => ({
    hbarEquiv: HBAR_EQUIVALENT,
    centEquiv: rate.centEquivalent,
    expirationTime: { seconds: toLong(rate.expirationSeconds) },
  }));
  const receipt: proto.ITransactionReceipt = { status: codeOf(status), exchangeRate: { currentRate, nextRate } };
  if (entity === undefined) return receipt;
  if (kind === 'CRYPTOCREATEACCOUNT') receipt.accountID = toAccountId(entity);
  if (kind === 'FILECREATE') receipt.fileID = { fileNum: toLong(entity) };
  if (kind === 'ETHEREUMTRANSACTION' || kind === 'CONTRACTCREATEINSTANCE') receipt.contractID = toContractId(entity);
  return receipt;
}

export function recordOf(entry: Entry, rates: ExchangeRates): proto.ITransactionRecord {
  const { id, result, reward, parent } = entry;
  const transactionValidStart = toTimestamp(id.validStart);
  return {
    receipt: receiptOf(entry, rates),
    transactionHash: entry.hash,
    consensusTimestamp: toTimestamp(entry.timestamp),
    parentConsensusTimestamp: parent && toTimestamp(parent.timestamp),
    transactionID: { accountID: toAccountId(id.payer), transactionValidStart, nonce: entry.nonce },
    memo: entry.memo,
    transactionFee: toLong(entry.chargedFee ?? 0n),
    transferList: { accountAmounts: entry.transfers.map(toAccountAmount) },
    paidStakingRewards: reward ? [toAccountAmount({ account: id.payer, amount: reward })] : [],
    ethereumHash: result?.ethereum && fromHex(result.hash),
    [result?.ethereum?.to === undefined ? 'contractCreateResult' : 'contractCallResult']: functionResultOf(entry),
  };
}

function functionResultOf({ result, status }: Entry): proto.IContractFunctionResult | undefined {
  if (!result?.run || !result.ethereum) return undefined;
  const { run, ethereum } = result;
  const failure = status === 'CONTRACT_REVERT_EXECUTED' ? hex(run.output) : status;
  return {
    contractID: run.recipient && toContractId(run.recipient.num),
    ...(status === 'SUCCESS' ? { contractCallResult: run.output } : { errorMessage: failure }),
    bloom: bloomOf(run.logs),
    gasUsed: toLong(run.gasUsed),
    logInfo: run.logs.map((log) => ({
      contractID: toContractId(log.contract),
      bloom: bloomOf([log]),
      topic: log.topics.map(fromHex),
      data: log.data,
    })),
    createdContractIDs: run.createdContracts.map(toContractId),
    evmAddress: ethereum.to === undefined && run.recipient ? { value: fromHex(run.recipient.address) } : undefined,
    gas: toLong(ethereum.gasLimit),
    amount: toLong(ethereum.valueWeibars / WEIBARS_PER_TINYBAR),
    functionParameters: ethereum.data,
    senderId: toAccountId(result.from),
    signerNonce: { value: toLong(ethereum.nonce + 1n) },
  };
}

function toContractId(num: number): proto.IContractID {
  return { contractNum: toLong(num) };
}

function toAccountAmount({ account, amount }: Transfer): proto.IAccountAmount {
  return { accountID: toAccountId(account), amount: toLong(amount) };
}
