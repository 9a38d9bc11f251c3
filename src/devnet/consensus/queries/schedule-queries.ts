import type { proto } from '@hiero-ledger/proto';
import { decodeKey } from '../../../engine/formats/keys.js';
import { toAccountId, toLong, toTimestamp } from '../../../engine/formats/protobuf.js';
import { toTransactionId } from '../../../engine/formats/transaction-id.js';
import { liveSchedule } from '../../../engine/schedules/schedule-rules.js';
import { decodeScheduled } from '../../../engine/schedules/scheduled-body.js';
import { Draft } from '../../../engine/state/draft.js';
import type { Status } from '../../../engine/status.js';
import { scheduleNum } from '../services/schedule-service.js';
import { LOCAL_LEDGER_ID, type QueryMethod, usualCost } from './query-method.js';

export const SCHEDULE_QUERY: QueryMethod = {
  path: 'ScheduleService/getScheduleInfo',
  request: 'scheduleGetInfo',
  response: 'scheduleGetInfo',
  cost: usualCost,
  answer({ scheduleGetInfo: query }, { ledger }): proto.IScheduleGetInfoResponse | Status {
    const schedule = liveSchedule(
      new Draft(ledger.state, ledger.blocks.preview().time),
      scheduleNum(query?.scheduleID),
    );
    if (!schedule) return 'INVALID_SCHEDULE_ID';
    const { adminKey, triggeredAt, deletedAt, transactionId } = schedule;
    return {
      scheduleInfo: {
        scheduleID: query?.scheduleID,
        executionTime: triggeredAt === undefined ? undefined : toTimestamp(triggeredAt),
        deletionTime: deletedAt === undefined ? undefined : toTimestamp(deletedAt),
        expirationTime: { seconds: toLong(schedule.expirySeconds) },
        scheduledTransactionBody: decodeScheduled(schedule),
        memo: schedule.memo,
        adminKey: adminKey && decodeKey(adminKey),
        signers: { keys: schedule.signers.map(decodeKey) },
        creatorAccountID: toAccountId(transactionId.payer),
        payerAccountID: toAccountId(schedule.payer),
        scheduledTransactionID: toTransactionId(transactionId),
        ledgerId: LOCAL_LEDGER_ID,
        waitForExpiry: schedule.waitForExpiry,
      },
    };
  },
};
