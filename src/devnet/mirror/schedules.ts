import { entityId, formatTimestamp, NANOS_PER_SECOND } from '../../engine/formats/encoding.js';
import { decodeKey } from '../../engine/formats/keys.js';
import { ALL_SCHEDULES, type Schedule, scheduleKey } from '../../engine/state/schedule.js';
import { keyJson, parseEntityNum } from './entities.js';
import { found, invalid } from './http/mirror-error.js';
import { page } from './http/page.js';
import type { Route } from './view.js';

const base64 = (bytes: Uint8Array): string => Buffer.from(bytes).toString('base64');

export const SCHEDULE_ROUTES: Route[] = [
  {
    path: '/schedules',
    parameters: ['account.id', 'limit', 'order', 'schedule.id'],
    answer({ view, query }) {
      const creators = query.range('account.id', parseEntityNum);
      const { rows, links } = page(query, {
        items: view.rows({ table: ALL_SCHEDULES.table }).sort((a, b) => a.num - b.num),
        keyOf: ({ num }) => BigInt(num),
        range: query.range('schedule.id', parseEntityNum),
        keep: ({ transactionId: { payer } }) => creators.low <= payer && payer <= creators.high,
        order: 'asc',
        cursor: ({ num }) => [{ name: 'schedule.id', value: entityId(num) }],
      });
      return { schedules: rows.map(scheduleJson), links };
    },
  },
  {
    path: '/schedules/*',
    parameters: [],
    answer({ view, parts: [id = ''] }) {
      const num = parseEntityNum(id);
      if (num === undefined) throw invalid('scheduleid');
      return scheduleJson(found(view.row(scheduleKey(Number(num)))));
    },
  },
];

function scheduleJson(schedule: Schedule): object {
  const { adminKey, ranAt, hasOwnExpiry, expirySeconds } = schedule;
  return {
    admin_key: keyJson(adminKey && decodeKey(adminKey)),
    deleted: schedule.deletedAt !== undefined,
    consensus_timestamp: formatTimestamp(schedule.createdAt),
    creator_account_id: entityId(schedule.transactionId.payer),
    executed_timestamp: ranAt === undefined ? null : formatTimestamp(ranAt),
    expiration_time: hasOwnExpiry ? formatTimestamp(expirySeconds * NANOS_PER_SECOND) : null,
    memo: schedule.memo,
    payer_account_id: entityId(schedule.payer),
    schedule_id: entityId(schedule.num),
    signatures: schedule.signatures.map(({ at, publicKeyPrefix, signature, type }) => ({
      consensus_timestamp: formatTimestamp(at),
      public_key_prefix: base64(publicKeyPrefix),
      signature: base64(signature),
      type,
    })),
    transaction_body: base64(schedule.body),
    wait_for_expiry: schedule.waitForExpiry,
  };
}
