import type { proto } from '@hiero-ledger/proto';
import { decodeKey } from '../../../engine/formats/keys.js';
import { toAccountId, toLong, toTokenId } from '../../../engine/formats/protobuf.js';
import { END_OF_TIME } from '../../../engine/state/history.js';
import { HBAR } from '../../../engine/state/token-tables.js';
import { type Topic, topicKey } from '../../../engine/state/topic.js';
import type { Status } from '../../../engine/status.js';
import { topicNum } from '../services/topic-service.js';
import { LOCAL_LEDGER_ID, type QueryMethod, usualCost } from './query-method.js';

export const TOPIC_QUERIES: QueryMethod[] = [
  {
    path: 'ConsensusService/getTopicInfo',
    request: 'consensusGetTopicInfo',
    response: 'consensusGetTopicInfo',
    cost: usualCost,
    answer({ consensusGetTopicInfo: query }, { ledger }): proto.IConsensusGetTopicInfoResponse | Status {
      const topic = ledger.state.tables.row(topicKey(topicNum(query?.topicID) ?? -1), END_OF_TIME);
      return topic && !topic.deleted ? { topicID: query?.topicID, topicInfo: infoOf(topic) } : 'INVALID_TOPIC_ID';
    },
  },
];

function infoOf(topic: Topic): proto.IConsensusTopicInfo {
  const { adminKey, submitKey, feeScheduleKey, autoRenewAccount } = topic;
  return {
    memo: topic.memo,
    runningHash: topic.runningHash,
    sequenceNumber: toLong(topic.sequence),
    expirationTime: { seconds: toLong(topic.expirySeconds) },
    adminKey: adminKey && decodeKey(adminKey),
    submitKey: submitKey && decodeKey(submitKey),
    feeScheduleKey: feeScheduleKey && decodeKey(feeScheduleKey),
    feeExemptKeyList: topic.feeExemptKeys.map(decodeKey),
    customFees: topic.fees.map(({ amount, token, collector }) => ({
      fixedFee: { amount: toLong(amount), denominatingTokenId: token === HBAR ? undefined : toTokenId(token) },
      feeCollectorAccountId: toAccountId(collector),
    })),
    autoRenewPeriod: { seconds: toLong(topic.autoRenewSeconds) },
    autoRenewAccount: autoRenewAccount === undefined ? undefined : toAccountId(autoRenewAccount),
    ledgerId: LOCAL_LEDGER_ID,
  };
}
