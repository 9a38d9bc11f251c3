import { proto } from '@hiero-ledger/proto';
import { decodeKey } from '../formats/keys.js';
import { accountRef, fromTimestamp } from '../formats/protobuf.js';
import { ensure, ensureWellFormed, type Operation } from '../operations/operation.js';
import { type Chunk, topicKey, topicMessageKey } from '../state/topic.js';
import { liveTopic } from './manage-topic.js';
import { nextRunningHash } from './running-hash.js';
import { chargeFees, checkNoRepeatedLimits, type FeeLimit } from './topic-fees.js';

const MAX_MESSAGE_BYTES = 1024;

interface Submission {
  /** Undefined if the transaction names no topic. */
  topic?: number;
  contents: Uint8Array;
  chunkInfo?: proto.IConsensusMessageChunkInfo | null;
  limits: FeeLimit[];
  /** The id of the transaction that carries the message. */
  transactionId: proto.ITransactionID;
}

/** Appends a message to a topic, and charges the topic's fees. */
export function submitMessage(op: Operation, submission: Submission): void {
  const { contents, chunkInfo, limits, transactionId } = submission;
  checkNoRepeatedLimits(limits);
  ensureWellFormed(submission.topic !== undefined, 'INVALID_TOPIC_ID');
  ensureWellFormed(contents.length > 0, 'INVALID_TOPIC_MESSAGE');
  const topic = liveTopic(op, submission.topic);
  op.requireAll([!topic.submitKey || op.hasKey(decodeKey(topic.submitKey))]);
  ensure(contents.length <= MAX_MESSAGE_BYTES, 'MESSAGE_SIZE_TOO_LARGE');
  const chunk = chunkInfo ? checkedChunk(chunkInfo, transactionId) : undefined;
  chargeFees(op, topic, limits);

  const sequence = topic.sequence + 1n;
  // A message is attributed to the account in its transaction id. For a scheduled message, that is the account that
  // created the schedule, even if another account pays.
  const payer = Number(accountRef(transactionId.accountID));
  const message = { topic: topic.num, sequence, timestamp: op.draft.at, payer, contents, chunk };
  const runningHash = nextRunningHash(topic.runningHash, message);
  op.draft.put(topicMessageKey(topic.num, sequence), { ...message, runningHash });
  op.draft.put(topicKey(topic.num), { ...topic, sequence, runningHash });
  op.effects.entity = topic.num;
  op.effects.topicMessage = { sequence, runningHash };
}

function checkedChunk(info: proto.IConsensusMessageChunkInfo, ownId: proto.ITransactionID): Chunk {
  const [number, total] = [info.number ?? 0, info.total ?? 0];
  const initialId = info.initialTransactionID ?? {};
  ensure(number >= 1 && number <= total, 'INVALID_CHUNK_NUMBER');
  // All chunks must come from one account, and the first chunk must name its own transaction as the initial one.
  ensure(accountRef(initialId.accountID) === accountRef(ownId.accountID), 'INVALID_CHUNK_TRANSACTION_ID');
  ensure(number > 1 || suffixOf(initialId) === suffixOf(ownId), 'INVALID_CHUNK_TRANSACTION_ID');
  return { number, total, initialTransactionId: proto.TransactionID.encode(initialId).finish() };
}

/** Formats the parts of a transaction id that follow its account, so that two ids can be compared. */
function suffixOf({ transactionValidStart, scheduled, nonce }: proto.ITransactionID): string {
  return `${fromTimestamp(transactionValidStart ?? {})} ${scheduled ?? false} ${nonce ?? 0}`;
}
