import type { proto } from '@hiero-ledger/proto';
import { countKeys } from '../../../engine/formats/keys.js';
import { copyOf, fromLong, numOf, plainAccountNum } from '../../../engine/formats/protobuf.js';
import { attempt, ensureWellFormed, type Operation, Refusal } from '../../../engine/operations/operation.js';
import { isFullAtPrecheck } from '../../../engine/schedules/capacity.js';
import {
  createSchedule,
  deleteSchedule,
  identicalSchedule,
  type NewSchedule,
  type ScheduleRequest,
  signSchedule,
} from '../../../engine/schedules/schedule-rules.js';
import type { Draft } from '../../../engine/state/draft.js';
import type { ScheduleSignature } from '../../../engine/state/schedule.js';
import type { Status } from '../../../engine/status.js';
import type { Envelope } from '../envelope.js';
import type { Handling, Outcome } from '../handling.js';
import { authorityOf } from './operation-service.js';
import { checkFeeLimits } from './topic-service.js';
import { operation, type TransactionType } from './transaction-type.js';

export const scheduleNum = (id: proto.IScheduleID | null | undefined): number => numOf(id, id?.scheduleNum);

function newScheduleOf({ id, body }: Envelope): NewSchedule {
  const { scheduledTransactionBody, payerAccountID, memo, adminKey, expirationTime, waitForExpiry } =
    body.scheduleCreate ?? {};
  return {
    creationId: id,
    payer: payerAccountID ? plainAccountNum(payerAccountID) : id.payer,
    body: scheduledTransactionBody ?? {},
    memo: memo ?? '',
    adminKey: adminKey ?? undefined,
    expirySeconds: expirationTime ? fromLong(expirationTime.seconds) : undefined,
    waitForExpiry: waitForExpiry === true,
  };
}

function requestOf({ envelope: { signatures }, draft, network }: Handling): ScheduleRequest {
  return {
    signedBy: (key) => signatures.satisfy(key),
    network,
    signatures: signatures.pairs.map(({ pubKeyPrefix, ed25519, ECDSASecp256k1 }): ScheduleSignature => ({
      at: draft.at,
      type: ed25519?.length ? 'ED25519' : 'ECDSA_SECP256K1',
      publicKeyPrefix: copyOf(pubKeyPrefix),
      signature: copyOf(ed25519?.length ? ed25519 : ECDSASecp256k1),
    })),
  };
}

function checkCreation(
  { scheduleCreate: body, transactionID }: proto.ITransactionBody,
  draft: Draft,
): Status | undefined {
  if (!body?.scheduledTransactionBody) return 'INVALID_TRANSACTION';
  if (!body.waitForExpiry) return undefined;
  if (!body.expirationTime) return 'MISSING_EXPIRY_TIME';
  const sender = plainAccountNum(transactionID?.accountID);
  return isFullAtPrecheck(draft, fromLong(body.expirationTime.seconds), sender) ? 'BUSY' : undefined;
}

function create(handling: Handling): Outcome {
  const { draft, envelope } = handling;
  const given = newScheduleOf(envelope);
  const { status, effects } = attempt(draft, authorityOf(envelope), (op) => {
    const refusal = checkFeeLimits(given.body);
    if (refusal) throw new Refusal(refusal);
    createSchedule(op, given, requestOf(handling));
  });
  // If an identical schedule exists, put its id in the receipt, so that the sender can sign that schedule instead.
  const first = status === 'IDENTICAL_SCHEDULE_ALREADY_CREATED' ? identicalSchedule(draft, given) : undefined;
  if (first) return { status, entity: first.num, effects: { schedule: { transactionId: first.transactionId } } };
  return { status, effects, entity: effects.entity };
}

function sign(handling: Handling): Outcome {
  const { draft, envelope } = handling;
  const num = scheduleNum(envelope.body.scheduleSign?.scheduleID);
  const { status, effects } = attempt(draft, authorityOf(envelope), (op) => signSchedule(op, num, requestOf(handling)));
  return { status, effects, entity: status === 'INVALID_SCHEDULE_ID' ? undefined : num };
}

function remove(op: Operation, { scheduleID }: proto.IScheduleDeleteTransactionBody): void {
  ensureWellFormed(scheduleID, 'INVALID_SCHEDULE_ID');
  deleteSchedule(op, scheduleNum(scheduleID));
}

export const SCHEDULE_SERVICE: TransactionType[] = [
  {
    field: 'scheduleCreate',
    kind: 'SCHEDULECREATE',
    path: 'ScheduleService/createSchedule',
    check: checkCreation,
    run: create,
    extras: ({ scheduleCreate: body }) => ({
      KEYS: countKeys(body?.adminKey),
      SCHEDULE_CREATE_CONTRACT_CALL_BASE: body?.scheduledTransactionBody?.contractCall ? 1 : 0,
    }),
  },
  {
    field: 'scheduleSign',
    kind: 'SCHEDULESIGN',
    path: 'ScheduleService/signSchedule',
    check: ({ scheduleSign: body }) => (body?.scheduleID ? undefined : 'INVALID_SCHEDULE_ID'),
    run: sign,
  },
  operation(['scheduleDelete', 'SCHEDULEDELETE', 'ScheduleService/deleteSchedule'], remove),
];
