import type { proto } from '@hiero-ledger/proto';
import type { Transfer } from '../../../engine/effects.js';
import { bloomOf } from '../../../engine/ethereum/bloom.js';
import type { Execution } from '../../../engine/execution.js';
import { fromHex, hex } from '../../../engine/formats/encoding.js';
import { toAccountId, toContractId, toLong, toTimestamp, toTokenId } from '../../../engine/formats/protobuf.js';
import { toTransactionId } from '../../../engine/formats/transaction-id.js';
import { HBAR_EQUIVALENT } from '../../../engine/prices.js';
import { HBAR } from '../../../engine/state/token-tables.js';
import { codeOf } from '../../../engine/status.js';
import { RUNNING_HASH_VERSION } from '../../../engine/topics/running-hash.js';
import type { ExchangeRates } from '../../ledger/exchange-rates.js';
import { callOfResult, type Entry } from '../../ledger/records.js';
import { toPendingAirdropRecord } from './pending-airdrop-record.js';

export function receiptOf(entry: Entry, rates: ExchangeRates): proto.ITransactionReceipt {
  const { status, kind, entity, timestamp, totalSupply, serials } = entry;
  const { current, next } = rates.at(timestamp);
  const [currentRate, nextRate] = [current, next].map((rate) => ({
    hbarEquiv: HBAR_EQUIVALENT,
    centEquiv: rate.centEquivalent,
    expirationTime: { seconds: toLong(rate.expirationSeconds) },
  }));
  const receipt: proto.ITransactionReceipt = {
    status: codeOf(status, entry.unknownCode),
    exchangeRate: { currentRate, nextRate },
  };
  if (entity === undefined) return receipt;
  if (kind === 'CRYPTOCREATEACCOUNT' || kind === 'CRYPTOUPDATEACCOUNT') receipt.accountID = toAccountId(entity);
  if (kind === 'TOKENCREATION') receipt.tokenID = toTokenId(entity);
  if (totalSupply !== undefined)
    Object.assign(receipt, { newTotalSupply: toLong(totalSupply), serialNumbers: serials?.map(toLong) });
  if (kind === 'CONSENSUSCREATETOPIC') receipt.topicID = { topicNum: toLong(entity) };
  if (entry.topicMessage) {
    receipt.topicSequenceNumber = toLong(entry.topicMessage.sequence);
    receipt.topicRunningHash = entry.topicMessage.runningHash;
    receipt.topicRunningHashVersion = toLong(RUNNING_HASH_VERSION);
  }
  if (kind === 'SCHEDULECREATE' || kind === 'SCHEDULEDELETE') receipt.scheduleID = { scheduleNum: toLong(entity) };
  if (entry.schedule) receipt.scheduledTransactionID = toTransactionId(entry.schedule.transactionId);
  if (kind === 'FILECREATE') receipt.fileID = { fileNum: toLong(entity) };
  if (kind === 'ETHEREUMTRANSACTION' || kind.startsWith('CONTRACT')) receipt.contractID = toContractId(entity);
  return receipt;
}

export function recordOf(entry: Entry, rates: ExchangeRates): proto.ITransactionRecord {
  const { id, result, reward, parent } = entry;
  return {
    receipt: receiptOf(entry, rates),
    transactionHash: entry.hash,
    consensusTimestamp: toTimestamp(entry.timestamp),
    parentConsensusTimestamp: parent && toTimestamp(parent.timestamp),
    transactionID: toTransactionId({ ...id, nonce: entry.nonce }),
    scheduleRef: entry.scheduleRef === undefined ? undefined : { scheduleNum: toLong(entry.scheduleRef) },
    memo: entry.memo,
    transactionFee: toLong(entry.chargedFee ?? 0n),
    transferList: { accountAmounts: entry.transfers.map(toAccountAmount) },
    paidStakingRewards: reward ? [toAccountAmount({ account: id.payer, amount: reward })] : [],
    ethereumHash: result?.ethereum && fromHex(result.hash),
    tokenTransferLists: tokenListsOf(entry),
    assessedCustomFees: entry.assessedFees?.map(({ token, amount, collector, payers }) => ({
      amount: toLong(amount),
      tokenId: token === HBAR ? undefined : toTokenId(token),
      feeCollectorAccountId: toAccountId(collector),
      effectivePayerAccountId: payers.map(toAccountId),
    })),
    automaticTokenAssociations: entry.associations?.map(({ account, token }) => ({
      accountId: toAccountId(account),
      tokenId: toTokenId(token),
    })),
    newPendingAirdrops: entry.pendingAirdrops?.map(toPendingAirdropRecord),
    ...(typeof entry.random === 'number' ? { prngNumber: entry.random } : { prngBytes: entry.random }),
    ...contractResultOf(entry),
  };
}

function tokenListsOf({ adjustments = [], nftTransfers = [] }: Entry): proto.ITokenTransferList[] {
  const tokens = new Set([...adjustments, ...nftTransfers].map(({ token }) => token).filter((token) => token !== HBAR));
  return [...tokens].map((num) => ({
    token: toTokenId(num),
    transfers: adjustments.filter(({ token }) => token === num).map(toAccountAmount),
    nftTransfers: nftTransfers
      .filter(({ token }) => token === num)
      .map(({ from = 0, to = 0, serial }) => ({
        senderAccountID: toAccountId(from),
        receiverAccountID: toAccountId(to),
        serialNumber: toLong(serial),
      })),
  }));
}

function contractResultOf({ result, status, batch }: Entry): proto.ITransactionRecord {
  const call = result && callOfResult(result);
  if (!result?.run || !call) return {};
  const { run, ethereum } = result;
  const facts = {
    // The record of a call in a reverted batch still shows what the call returned.
    ...functionResultOf(batch && status === 'REVERTED_SUCCESS' ? run : { ...run, status }),
    evmAddress: call.to === undefined && run.recipient ? { value: fromHex(run.recipient.address) } : undefined,
    ...(result.isSystemCall && { contractCallResult: run.output, errorMessage: run.errorMessage }),
    gas: toLong(call.gasLimit),
    amount: toLong(call.value),
    functionParameters: call.data,
    senderId: toAccountId(result.from),
    signerNonce: ethereum && { value: toLong(ethereum.nonce + 1n) },
  };
  return call.to === undefined ? { contractCreateResult: facts } : { contractCallResult: facts };
}

export function functionResultOf(run: Execution): proto.IContractFunctionResult {
  const { status } = run;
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
  };
}

function toAccountAmount({ account, amount }: Transfer): proto.IAccountAmount {
  return { accountID: toAccountId(account), amount: toLong(amount) };
}
