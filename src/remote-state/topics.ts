import * as z from 'zod';
import { entityId, NANOS_PER_SECOND } from '../engine/formats/encoding.js';
import { AUTO_RENEW_SECONDS } from '../engine/state/state.js';
import { HBAR } from '../engine/state/token-tables.js';
import type { Topic } from '../engine/state/topic.js';
import { INITIAL_RUNNING_HASH } from '../engine/topics/running-hash.js';
import { base64Bytes, encodedKey, entity, integer, optional, timestamp } from './mirror-json.js';
import { RemoteStateError } from './mirror-reader.js';
import type { PastMirror } from './past-mirror.js';

const feeSchema = z.object({ amount: integer, collector_account_id: entity, denominating_token_id: optional(entity) });

const topicSchema = z.object({
  admin_key: encodedKey,
  auto_renew_account: optional(entity),
  auto_renew_period: optional(integer),
  created_timestamp: optional(timestamp),
  custom_fees: optional(z.object({ created_timestamp: optional(timestamp), fixed_fees: optional(z.array(feeSchema)) })),
  deleted: optional(z.boolean()),
  fee_exempt_key_list: optional(z.array(encodedKey)),
  fee_schedule_key: encodedKey,
  memo: optional(z.string()),
  submit_key: encodedKey,
  timestamp: z.object({ from: timestamp }),
});

const messagesSchema = z.object({
  messages: z.array(z.object({ running_hash: base64Bytes, sequence_number: integer })),
});

/**
 * Reads a topic as it was at the block. Resolves to `undefined` if it did not exist then. The mirror shows only a
 * topic's current settings, so this rejects if the topic has been updated or deleted since the block.
 */
export async function readTopic(mirror: PastMirror, num: number): Promise<Topic | undefined> {
  const path = `topics/${entityId(num)}`;
  const json = await mirror.get(path, topicSchema);
  const createdAt = json?.created_timestamp ?? 0n;
  if (!json || createdAt > mirror.time) return undefined;
  if (json.timestamp.from > mirror.time) {
    const change = `topic ${entityId(num)} has changed since block ${mirror.block}`;
    throw new RemoteStateError(`${change}, and a mirror node shows only a topic's current settings`);
  }
  const page = await mirror.get(`${path}/messages?${mirror.asOf}&order=desc&limit=1`, messagesSchema);
  const newest = page?.messages[0];
  const autoRenewSeconds = json.auto_renew_period ?? BigInt(AUTO_RENEW_SECONDS);
  return {
    num,
    createdAt,
    modifiedAt: json.timestamp.from,
    memo: json.memo ?? '',
    adminKey: json.admin_key,
    submitKey: json.submit_key,
    feeScheduleKey: json.fee_schedule_key,
    feeExemptKeys: (json.fee_exempt_key_list ?? []).filter((exempt) => exempt !== undefined),
    fees: (json.custom_fees?.fixed_fees ?? []).map((fee) => ({
      amount: fee.amount,
      token: fee.denominating_token_id ?? HBAR,
      collector: fee.collector_account_id,
    })),
    feesSetAt: json.custom_fees?.created_timestamp ?? createdAt,
    // The mirror does not show a topic's expiry, so assume that it has never been extended.
    expirySeconds: createdAt / NANOS_PER_SECOND + autoRenewSeconds,
    autoRenewSeconds,
    autoRenewAccount: json.auto_renew_account,
    sequence: newest?.sequence_number ?? 0n,
    runningHash: newest?.running_hash ?? INITIAL_RUNNING_HASH,
    deleted: json.deleted ?? false,
  };
}
