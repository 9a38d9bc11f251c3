import type { proto } from '@hiero-ledger/proto';
import type { Transfer } from '../../../engine/effects.js';
import { fromHex } from '../../../engine/formats/encoding.js';
import { toAccountId, toLong, toTimestamp, toTokenId } from '../../../engine/formats/protobuf.js';
import { toTransactionId } from '../../../engine/formats/transaction-id.js';
import { highVolumeMultiplier } from '../../../engine/high-volume.js';
import { HBAR_EQUIVALENT } from '../../../engine/prices.js';
import { HBAR } from '../../../engine/state/token-tables.js';
import { codeOf } from '../../../engine/status.js';
import { RUNNING_HASH_VERSION } from '../../../engine/topics/running-hash.js';
import type { ExchangeRates } from '../../ledger/exchange-rates.js';
import type { Entry } from '../../ledger/records.js';
import { contractIdOf, contractResultOf } from './contract-result.js';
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
    contractID: contractIdOf(entry),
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
  return receipt;
}

export function recordOf(entry: Entry, rates: ExchangeRates): proto.ITransactionRecord {
  const { id, result, reward } = entry;
  const parent = entry.parent ?? entry.batch;
  const multiplier = highVolumeMultiplier(entry);
  return {
    receipt: receiptOf(entry, rates),
    transactionHash: entry.hash,
    consensusTimestamp: toTimestamp(entry.timestamp),
    parentConsensusTimestamp: parent && toTimestamp(parent.timestamp),
    transactionID: toTransactionId({ ...id, nonce: entry.nonce }),
    scheduleRef: entry.scheduleRef === undefined ? undefined : { scheduleNum: toLong(entry.scheduleRef) },
    memo: entry.memo,
    transactionFee: toLong(entry.chargedFee ?? 0n),
    highVolumePricingMultiplier: multiplier === undefined ? undefined : toLong(multiplier),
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

function toAccountAmount({ account, amount }: Transfer): proto.IAccountAmount {
  return { accountID: toAccountId(account), amount: toLong(amount) };
}
