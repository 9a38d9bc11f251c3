import type { proto } from '@hiero-ledger/proto';
import type { Extras } from '../../../engine/fee-table.js';
import { countKeys } from '../../../engine/formats/keys.js';
import { fromLong, numOf, plainAccountNum, toAccountId, tokenNum } from '../../../engine/formats/protobuf.js';
import type { Operation } from '../../../engine/operations/operation.js';
import type { Draft } from '../../../engine/state/draft.js';
import { HBAR, type Price } from '../../../engine/state/token-tables.js';
import { topicKey } from '../../../engine/state/topic.js';
import type { Status } from '../../../engine/status.js';
import { createTopic, deleteTopic, type TopicSettings, updateTopic } from '../../../engine/topics/manage-topic.js';
import { submitMessage } from '../../../engine/topics/submit-message.js';
import type { FeeLimit, ProposedFee } from '../../../engine/topics/topic-fees.js';
import { accountNum, operation, type TransactionType } from './transaction-type.js';

export const TOPIC_SERVICE: TransactionType[] = [
  operation(
    ['consensusCreateTopic', 'CONSENSUSCREATETOPIC', 'ConsensusService/createTopic'],
    (op, body) =>
      createTopic(op, {
        ...commonSettingsOf(body),
        memo: body.memo ?? '',
        feeExemptKeys: body.feeExemptKeyList ?? [],
        fees: feesOf(op, body.customFees),
      }),
    ({ adminKey, submitKey, feeScheduleKey, customFees }) => ({
      KEYS: countKeys(adminKey, submitKey, feeScheduleKey),
      CONSENSUS_CREATE_TOPIC_WITH_CUSTOM_FEE: customFees?.length ? 1 : 0,
    }),
  ),
  {
    ...operation(
      ['consensusUpdateTopic', 'CONSENSUSUPDATETOPIC', 'ConsensusService/updateTopic'],
      (op, body) =>
        updateTopic(op, topicNum(body.topicID), {
          ...commonSettingsOf(body),
          memo: body.memo ? (body.memo.value ?? '') : undefined,
          feeExemptKeys: body.feeExemptKeyList ? (body.feeExemptKeyList.keys ?? []) : undefined,
          fees: body.customFees ? feesOf(op, body.customFees.fees) : undefined,
          expirySeconds: body.expirationTime ? fromLong(body.expirationTime.seconds) : undefined,
        }),
      ({ adminKey, submitKey, feeScheduleKey, feeExemptKeyList }) => ({
        KEYS: countKeys(adminKey, submitKey, feeScheduleKey, ...(feeExemptKeyList?.keys ?? [])),
      }),
    ),
    subject: (body) => topicNum(body.consensusUpdateTopic?.topicID),
  },
  {
    ...operation(['consensusDeleteTopic', 'CONSENSUSDELETETOPIC', 'ConsensusService/deleteTopic'], (op, body) =>
      deleteTopic(op, topicNum(body.topicID)),
    ),
    subject: (body) => topicNum(body.consensusDeleteTopic?.topicID),
  },
  {
    ...operation(
      ['consensusSubmitMessage', 'CONSENSUSSUBMITMESSAGE', 'ConsensusService/submitMessage'],
      (op, body, { maxCustomFees, transactionID }) =>
        submitMessage(op, {
          topic: topicNum(body.topicID),
          contents: Uint8Array.from(body.message ?? []),
          chunkInfo: body.chunkInfo,
          limits: feeLimitsOf(maxCustomFees),
          transactionId: transactionID ?? { accountID: toAccountId(op.authority.payer) },
        }),
      messageExtras,
    ),
    subject: (body) => topicNum(body.consensusSubmitMessage?.topicID),
  },
];

/** A message to a topic that has custom fees costs a surcharge, which covers a message of any permitted size. */
function messageExtras({ topicID, message }: proto.IConsensusSubmitMessageTransactionBody, draft: Draft): Extras {
  const bytes = message?.length ?? 0;
  const topic = draft.row(topicKey(topicNum(topicID) ?? -1));
  return topic?.fees.length && !topic.deleted
    ? { CONSENSUS_SUBMIT_MESSAGE_WITH_CUSTOM_FEE: 1, CONSENSUS_SUBMIT_MESSAGE_WITH_CUSTOM_FEE_BYTES: bytes }
    : { CONSENSUS_SUBMIT_MESSAGE_WITHOUT_CUSTOM_FEE_BYTES: bytes };
}

export function topicNum(id: proto.ITopicID | null | undefined): number | undefined {
  return id ? numOf(id, id.topicNum) : undefined;
}

/** Checks the form of a transaction's limits on custom fees, which only a message to a topic may have. */
export function checkFeeLimits({ maxCustomFees, consensusSubmitMessage }: proto.ITransactionBody): Status | undefined {
  if (!maxCustomFees?.length) return undefined;
  if (!consensusSubmitMessage) return 'MAX_CUSTOM_FEES_IS_NOT_SUPPORTED';
  const isComplete = ({ accountId, fees }: proto.ICustomFeeLimit): boolean =>
    Boolean(accountId && fees?.length && fees.every(({ amount }) => fromLong(amount) >= 0n));
  return maxCustomFees.every(isComplete) ? undefined : 'INVALID_MAX_CUSTOM_FEES';
}

export function feeLimitsOf(limits: proto.ICustomFeeLimit[] | null | undefined): FeeLimit[] {
  return (limits ?? []).map(({ accountId, fees }) => ({
    account: numOf(accountId, accountId?.accountNum),
    prices: (fees ?? []).map(priceOf),
  }));
}

/** Reads the settings that have the same form in a creation and in an update. */
function commonSettingsOf(
  body: proto.IConsensusCreateTopicTransactionBody | proto.IConsensusUpdateTopicTransactionBody,
): TopicSettings {
  const { autoRenewAccount: account, autoRenewPeriod: period } = body;
  return {
    adminKey: body.adminKey ?? undefined,
    submitKey: body.submitKey ?? undefined,
    feeScheduleKey: body.feeScheduleKey ?? undefined,
    autoRenewSeconds: period ? fromLong(period.seconds) : undefined,
    autoRenewAccount: account ? plainAccountNum(account) : undefined,
  };
}

function feesOf(op: Operation, fees: proto.IFixedCustomFee[] | null | undefined): ProposedFee[] {
  return (fees ?? []).map(({ feeCollectorAccountId, fixedFee }) => ({
    collector: accountNum(op, feeCollectorAccountId),
    byAlias: Boolean(feeCollectorAccountId?.alias?.length),
    price: fixedFee ? priceOf(fixedFee) : undefined,
  }));
}

function priceOf({ amount, denominatingTokenId }: proto.IFixedFee): Price {
  return { amount: fromLong(amount), token: denominatingTokenId ? tokenNum(denominatingTokenId) : HBAR };
}
