// This folder implements Hedera's schedules: transactions that are stored, collect signatures, and run later. This file
// has the rules for creating, signing and deleting one, for Hedera's own API and for the system contract at 0x16b
// alike.
//
// The rules never run the scheduled transaction. They only set `effects.schedule.triggered` when it is ready. Whoever
// commits the changes must then run it, and must also run the schedules that reach their expiry time.

import type { proto } from '@hiero-ledger/proto';
import { hex } from '../formats/encoding.js';
import { hederaHash } from '../formats/hedera-hash.js';
import { decodeKey, encodeKey } from '../formats/keys.js';
import { fromLong } from '../formats/protobuf.js';
import type { TransactionId } from '../formats/transaction-id.js';
import { checkKey, checkMemo, secondsNow } from '../operations/attributes.js';
import { ensure, type Operation, Refusal } from '../operations/operation.js';
import type { Draft } from '../state/draft.js';
import {
  awaitsExpiry,
  contentsKey,
  DEFAULT_LIFETIME_SECONDS,
  type Schedule,
  scheduledIdOf,
  scheduleKey,
  type ScheduleSignature,
} from '../state/schedule.js';
import { book, expiryRefusal, hasCapacity } from './capacity.js';
import { encodeScheduled, isAdministrative, kindOf } from './scheduled-body.js';
import { collectSigners, type Signing } from './signers.js';

export interface NewSchedule {
  /** The id of the transaction that creates the schedule. */
  creationId: TransactionId;
  payer: number;
  body: proto.ISchedulableTransactionBody;
  memo?: string;
  adminKey?: proto.IKey;
  expirySeconds?: bigint;
  waitForExpiry: boolean;
}

/** `signatures` are the raw signatures of the request, if it is a Hedera transaction. */
export type ScheduleRequest = Signing & { signatures?: ScheduleSignature[] };

/**
 * Looks up a schedule as a consensus node does. A node forgets a schedule once it has expired, but the mirror keeps it.
 */
export function liveSchedule(draft: Draft, num: number): Schedule | undefined {
  const schedule = draft.row(scheduleKey(num));
  return schedule && (schedule.expirySeconds > secondsNow({ draft }) || awaitsExpiry(schedule)) ? schedule : undefined;
}

export function createSchedule(op: Operation, given: NewSchedule, request: ScheduleRequest): void {
  const { draft } = op;
  const { payer, adminKey, waitForExpiry, memo = '' } = given;
  checkMemo(given.body.memo);
  ensure(draft.find(payer), 'ACCOUNT_ID_DOES_NOT_EXIST');
  ensure(!isAdministrative(given.body), 'NOT_SUPPORTED');
  ensure(kindOf(given.body), 'SCHEDULED_TRANSACTION_NOT_IN_WHITELIST');
  const body = encodeScheduled(given.body);
  const transactionId = scheduledIdOf(given.creationId);
  const { signers, isComplete } = collectSigners(draft, { body, transactionId, payer, signers: [] }, request);
  op.requireAll([op.isSignedByNewKey(adminKey)]);

  const expirySeconds = given.expirySeconds ?? secondsNow(op) + DEFAULT_LIFETIME_SECONDS;
  const refusal = expiryRefusal(draft, expirySeconds);
  if (refusal) throw new Refusal(refusal);
  checkMemo(memo);
  if (adminKey) checkKey(adminKey, 'INVALID_ADMIN_KEY');
  ensure(!identicalSchedule(draft, given), 'IDENTICAL_SCHEDULE_ALREADY_CREATED');
  const gasLimit = fromLong((given.body.contractCall ?? given.body.contractCreateInstance)?.gas);
  // Unlike Hedera, count only the schedules with a chosen expiry time towards the limit for each second. The default
  // expiry time is a fixed period after creation. A test creates many schedules within one second, so they would all
  // expire in the same second, and exceed a limit that the test would not reach on Hedera.
  const kind = given.expirySeconds === undefined ? undefined : kindOf(given.body);
  const booking = { expirySeconds, gasLimit, payer, kind };
  ensure(hasCapacity(draft, booking), 'SCHEDULE_EXPIRY_IS_BUSY');

  book(draft, booking);
  const num = draft.takeNum();
  draft.put(contentsKey(hashOf(given)), { schedule: num });
  save(op, {
    num,
    createdAt: draft.at,
    transactionId,
    payer,
    body,
    memo,
    adminKey: adminKey && Uint8Array.from(encodeKey(adminKey)),
    expirySeconds,
    hasOwnExpiry: given.expirySeconds !== undefined,
    waitForExpiry,
    signers,
    signatures: request.signatures ?? [],
    triggeredAt: isComplete && !waitForExpiry ? draft.at : undefined,
  });
}

export function signSchedule(op: Operation, num: number, request: ScheduleRequest): void {
  const schedule = pendingSchedule(op, num);
  const { signers, isComplete } = collectSigners(op.draft, schedule, request);
  // A request without a new signature can still trigger the schedule, if an account's key has changed in the meantime.
  const triggers = isComplete && !schedule.waitForExpiry;
  ensure(triggers || signers.length > schedule.signers.length, 'NO_NEW_VALID_SIGNATURES');
  const signatures = [...schedule.signatures, ...(request.signatures ?? [])];
  save(op, { ...schedule, signers, signatures, triggeredAt: triggers ? op.draft.at : undefined });
}

export function deleteSchedule(op: Operation, num: number): void {
  const schedule = pendingSchedule(op, num);
  ensure(schedule.adminKey, 'SCHEDULE_IS_IMMUTABLE');
  op.requireKey(decodeKey(schedule.adminKey));
  op.draft.put(scheduleKey(num), { ...schedule, deletedAt: op.draft.at });
  op.effects.entity = num;
}

/**
 * Returns the schedule that prevents `given` from being created, even if that schedule has run or has been deleted. The
 * creator and the payer are not compared, so that several parties who each submit the same schedule end up sharing one.
 */
export function identicalSchedule(draft: Draft, given: NewSchedule): Schedule | undefined {
  const newest = draft.row(contentsKey(hashOf(given)));
  return newest && liveSchedule(draft, newest.schedule);
}

function pendingSchedule({ draft }: Operation, num: number): Schedule {
  const schedule = liveSchedule(draft, num);
  ensure(schedule, 'INVALID_SCHEDULE_ID');
  ensure(schedule.triggeredAt === undefined, 'SCHEDULE_ALREADY_EXECUTED');
  ensure(schedule.deletedAt === undefined, 'SCHEDULE_ALREADY_DELETED');
  return schedule;
}

function save({ draft, effects }: Operation, schedule: Schedule): void {
  draft.put(scheduleKey(schedule.num), schedule);
  effects.entity = schedule.num;
  effects.schedule = { transactionId: schedule.transactionId, triggered: schedule.triggeredAt !== undefined };
}

function hashOf({ body, memo = '', adminKey, expirySeconds = 0n, waitForExpiry }: NewSchedule): string {
  const contents = [
    hex(encodeScheduled(body)),
    memo,
    adminKey && hex(encodeKey(adminKey)),
    `${expirySeconds}`,
    waitForExpiry,
  ];
  return hex(hederaHash(JSON.stringify(contents)));
}
