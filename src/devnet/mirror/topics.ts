import { proto } from '@hiero-ledger/proto';
import { entityId, formatTimestamp } from '../../engine/formats/encoding.js';
import { decodeKey } from '../../engine/formats/keys.js';
import { fromTimestamp, numOf } from '../../engine/formats/protobuf.js';
import { countUpTo } from '../../engine/state/history.js';
import { type Chunk, type Topic, topicKey, type TopicMessage, topicMessageKey } from '../../engine/state/topic.js';
import { RUNNING_HASH_VERSION } from '../../engine/topics/running-hash.js';
import { idOrNull, keyJson, parseEntityNum } from './entities.js';
import { found, invalid, MirrorError } from './http/mirror-error.js';
import { page } from './http/page.js';
import { parseInteger, parseTimestamp } from './http/query.js';
import type { Route } from './view.js';

const ENCODINGS = ['base64', 'utf8', 'utf-8'] as const;

export const TOPIC_ROUTES: Route[] = [
  {
    path: '/topics/messages/*',
    parameters: [],
    answer({ view, parts: [text = ''] }) {
      const timestamp = parseTimestamp(text);
      if (timestamp === undefined) throw invalid('consensusTimestamp');
      const { entries } = view.ledger.archive;
      const entry = entries[countUpTo(entries, (one) => one.timestamp, timestamp) - 1];
      const { entity = -1, topicMessage } = found(entry?.timestamp === timestamp ? entry : undefined);
      return messageJson(found(view.row(topicMessageKey(entity, found(topicMessage).sequence))));
    },
  },
  {
    path: '/topics/*',
    parameters: [],
    answer: ({ view, parts: [id] }) => topicJson(found(view.row(topicKey(parseTopic(id))))),
  },
  {
    path: '/topics/*/messages',
    parameters: ['encoding', 'limit', 'order', 'sequencenumber', 'timestamp'],
    answer({ view, query, parts: [id = ''] }) {
      const num = parseTopic(id);
      const encoding = query.choice('encoding', ENCODINGS);
      const hasSequence = query.matcher('sequencenumber', parseInteger);
      if (!view.row(topicKey(num))) throw new MirrorError(404, `No such topic id - ${id}`);
      const { rows, links } = page(query, {
        items: view.rows({ table: 'topicMessages', group: num }),
        keyOf: ({ timestamp }) => timestamp,
        range: view.times(query),
        keep: ({ sequence }) => hasSequence(sequence),
        order: 'asc',
        cursor: ({ timestamp }) => [{ name: 'timestamp', value: formatTimestamp(timestamp) }],
      });
      return { messages: rows.map((message) => messageJson(message, encoding)), links };
    },
  },
  {
    path: '/topics/*/messages/*',
    parameters: [],
    answer({ view, parts: [id, text = ''] }) {
      const [num, sequence] = [parseTopic(id), parseInteger(text)];
      if (!sequence) throw invalid('sequencenumber');
      return messageJson(found(view.row(topicMessageKey(num, sequence))));
    },
  },
];

function parseTopic(text = ''): number {
  const num = parseEntityNum(text);
  if (num === undefined) throw invalid('topic.id');
  return Number(num);
}

function topicJson(topic: Topic): object {
  const encodedKeyJson = (key?: Uint8Array): object | null => keyJson(key && decodeKey(key));
  return {
    admin_key: encodedKeyJson(topic.adminKey),
    auto_renew_account: idOrNull(topic.autoRenewAccount),
    auto_renew_period: topic.autoRenewSeconds,
    created_timestamp: formatTimestamp(topic.createdAt),
    custom_fees: {
      created_timestamp: formatTimestamp(topic.feesSetAt),
      fixed_fees: topic.fees.map(({ amount, collector, token }) => ({
        amount,
        collector_account_id: entityId(collector),
        denominating_token_id: idOrNull(token),
      })),
    },
    deleted: topic.deleted,
    fee_exempt_key_list: topic.feeExemptKeys.map(encodedKeyJson),
    fee_schedule_key: encodedKeyJson(topic.feeScheduleKey),
    memo: topic.memo,
    submit_key: encodedKeyJson(topic.submitKey),
    timestamp: { from: formatTimestamp(topic.modifiedAt), to: null },
    topic_id: entityId(topic.num),
  };
}

function messageJson(message: TopicMessage, encoding: BufferEncoding = 'base64'): object {
  return {
    chunk_info: message.chunk ? chunkJson(message.chunk) : null,
    consensus_timestamp: formatTimestamp(message.timestamp),
    message: Buffer.from(message.contents).toString(encoding),
    payer_account_id: entityId(message.payer),
    running_hash: Buffer.from(message.runningHash).toString('base64'),
    running_hash_version: RUNNING_HASH_VERSION,
    sequence_number: message.sequence,
    topic_id: entityId(message.topic),
  };
}

function chunkJson({ initialTransactionId, number, total }: Chunk): object {
  const { accountID, nonce, scheduled, transactionValidStart } = proto.TransactionID.decode(initialTransactionId);
  return {
    initial_transaction_id: {
      account_id: entityId(numOf(accountID, accountID?.accountNum)),
      nonce,
      scheduled,
      transaction_valid_start: formatTimestamp(fromTimestamp(transactionValidStart ?? {})),
    },
    number,
    total,
  };
}
