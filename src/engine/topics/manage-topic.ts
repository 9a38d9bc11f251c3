// This folder implements the rules of Hedera's consensus service, whose topics are append-only logs of messages. This
// file creates, updates and deletes topics, and `submit-message.ts` appends to them. The rules run in an `Operation`,
// like those in `../operations`.

import type { proto } from '@hiero-ledger/proto';
import { hex } from '../formats/encoding.js';
import { decodeKey, encodeKey, isRemoval, isValidKey } from '../formats/keys.js';
import { checkKey, checkMemo, isRenewalPeriod, secondsNow, updatedLifetime } from '../operations/attributes.js';
import { ensure, ensureWellFormed, type Operation } from '../operations/operation.js';
import { type Topic, topicKey } from '../state/topic.js';
import { INITIAL_RUNNING_HASH } from './running-hash.js';
import { checkedFees, type ProposedFee } from './topic-fees.js';

const MAX_FEE_EXEMPT_KEYS = 10;
/** In an update, an auto-renew account with this number means that the topic should have no auto-renew account. */
const NO_ACCOUNT = 0;

/**
 * The settings of a new topic, or the settings that an update changes. In an update, an empty `KeyList` removes a key.
 */
export interface TopicSettings {
  memo?: string;
  adminKey?: proto.IKey;
  submitKey?: proto.IKey;
  feeScheduleKey?: proto.IKey;
  feeExemptKeys?: proto.IKey[];
  fees?: ProposedFee[];
  autoRenewSeconds?: bigint;
  autoRenewAccount?: number;
}

export function liveTopic({ draft }: Operation, num: number): Topic {
  const topic = draft.row(topicKey(num));
  ensure(topic && !topic.deleted, 'INVALID_TOPIC_ID');
  return topic;
}

export function createTopic(op: Operation, settings: TopicSettings): void {
  const { memo = '', adminKey, submitKey, feeScheduleKey, feeExemptKeys = [], autoRenewAccount } = settings;
  const { autoRenewSeconds = 0n } = settings;
  checkNoRepeatedKeys(feeExemptKeys);
  if (adminKey) checkKey(adminKey);
  op.requireAll([renewerHasSigned(op, autoRenewAccount), op.isSignedByNewKey(adminKey)]);

  if (submitKey) checkKey(submitKey);
  if (feeScheduleKey) checkKey(feeScheduleKey, 'INVALID_CUSTOM_FEE_SCHEDULE_KEY');
  checkFeeExemptKeys(feeExemptKeys);
  const fees = checkedFees(op, settings.fees ?? []);
  checkMemo(memo);
  if (autoRenewAccount !== undefined) op.account(autoRenewAccount, 'INVALID_AUTORENEW_ACCOUNT');
  checkAutoRenewPeriod(autoRenewSeconds);

  const num = op.draft.takeNum();
  op.draft.put(topicKey(num), {
    num,
    createdAt: op.draft.at,
    modifiedAt: op.draft.at,
    memo,
    adminKey: adminKey && encodeKey(adminKey),
    submitKey: submitKey && encodeKey(submitKey),
    feeScheduleKey: feeScheduleKey && encodeKey(feeScheduleKey),
    feeExemptKeys: feeExemptKeys.map(encodeKey),
    fees,
    feesSetAt: op.draft.at,
    expirySeconds: secondsNow(op) + autoRenewSeconds,
    autoRenewSeconds,
    autoRenewAccount,
    sequence: 0n,
    runningHash: INITIAL_RUNNING_HASH,
    deleted: false,
  });
  op.effects.entity = num;
}

/** Changes a topic's settings. `num` is undefined if the transaction names no topic. */
export function updateTopic(
  op: Operation,
  num: number | undefined,
  { expirySeconds, ...changes }: TopicSettings & { expirySeconds?: bigint },
): void {
  const { memo, adminKey, submitKey, feeScheduleKey, feeExemptKeys, autoRenewSeconds } = changes;
  ensureWellFormed(num !== undefined, 'INVALID_TOPIC_ID');
  checkNoRepeatedKeys(feeExemptKeys ?? []);
  const topic = liveTopic(op, num);
  requireUpdateSignatures(op, topic, changes);

  const autoRenewAccount =
    changes.autoRenewAccount === NO_ACCOUNT ? undefined : (changes.autoRenewAccount ?? topic.autoRenewAccount);
  if (adminKey && isRemoval(adminKey)) ensure(autoRenewAccount === undefined, 'AUTORENEW_ACCOUNT_NOT_ALLOWED');
  for (const key of [adminKey, submitKey]) if (key && !isRemoval(key)) checkKey(key);
  checkMemo(memo);
  if (feeScheduleKey) {
    ensure(topic.feeScheduleKey, 'FEE_SCHEDULE_KEY_CANNOT_BE_UPDATED');
    if (!isRemoval(feeScheduleKey)) checkKey(feeScheduleKey, 'INVALID_CUSTOM_FEE_SCHEDULE_KEY');
  }
  checkFeeExemptKeys(feeExemptKeys ?? []);
  const fees = changes.fees && checkedFees(op, changes.fees);
  const lifetime = updatedLifetime(op, topic, { expirySeconds, autoRenewAccount: changes.autoRenewAccount });
  if (autoRenewSeconds !== undefined) checkAutoRenewPeriod(autoRenewSeconds);

  op.draft.put(topicKey(num), {
    ...topic,
    modifiedAt: op.draft.at,
    memo: memo ?? topic.memo,
    adminKey: changedKey(topic.adminKey, adminKey),
    submitKey: changedKey(topic.submitKey, submitKey),
    feeScheduleKey: changedKey(topic.feeScheduleKey, feeScheduleKey),
    feeExemptKeys: feeExemptKeys?.map(encodeKey) ?? topic.feeExemptKeys,
    fees: fees ?? topic.fees,
    feesSetAt: fees ? op.draft.at : topic.feesSetAt,
    expirySeconds: lifetime.expirySeconds,
    autoRenewSeconds: autoRenewSeconds ?? topic.autoRenewSeconds,
    autoRenewAccount,
  });
  op.effects.entity = num;
}

/** Deletes a topic. As on Hedera, deleting a topic that is already deleted succeeds. */
export function deleteTopic(op: Operation, num: number | undefined): void {
  ensureWellFormed(num !== undefined, 'INVALID_TOPIC_ID');
  const topic = op.draft.row(topicKey(num));
  ensure(topic, 'INVALID_TOPIC_ID');
  ensure(topic.adminKey, 'UNAUTHORIZED');
  op.requireKey(decodeKey(topic.adminKey));
  op.draft.put(topicKey(num), { ...topic, modifiedAt: op.draft.at, deleted: true });
  op.effects.entity = num;
}

/**
 * Checks who has signed an update. Changing the fees needs the fee schedule key, and changing any other setting needs
 * the admin key. Anyone may extend the topic's expiry, so the caller leaves the expiry out of the settings.
 */
function requireUpdateSignatures(op: Operation, topic: Topic, { fees, ...others }: TopicSettings): void {
  const keys: proto.IKey[] = [];
  if (Object.values<unknown>(others).some((value) => value !== undefined)) {
    ensure(topic.adminKey, 'UNAUTHORIZED');
    keys.push(decodeKey(topic.adminKey));
  }
  if (fees) {
    ensure(topic.feeScheduleKey, 'FEE_SCHEDULE_KEY_NOT_SET');
    keys.push(decodeKey(topic.feeScheduleKey));
  }
  if (others.adminKey && isValidKey(others.adminKey)) keys.push(others.adminKey);
  const renewer = others.autoRenewAccount === NO_ACCOUNT ? undefined : others.autoRenewAccount;
  op.requireAll([renewerHasSigned(op, renewer), ...keys.map((key) => op.hasKey(key))]);
}

function renewerHasSigned(op: Operation, autoRenewAccount: number | undefined): boolean {
  return autoRenewAccount === undefined || op.isSignedBy(autoRenewAccount, 'INVALID_AUTORENEW_ACCOUNT');
}

/** Unlike other entities, a topic has no separate status for a period that is zero or negative. */
function checkAutoRenewPeriod(seconds: bigint): void {
  ensure(isRenewalPeriod(seconds), 'AUTORENEW_DURATION_NOT_IN_RANGE');
}

function checkNoRepeatedKeys(keys: proto.IKey[]): void {
  const distinct = new Set(keys.map((key) => hex(encodeKey(key))));
  ensureWellFormed(distinct.size === keys.length, 'FEE_EXEMPT_KEY_LIST_CONTAINS_DUPLICATED_KEYS');
}

function checkFeeExemptKeys(keys: proto.IKey[]): void {
  ensure(keys.length <= MAX_FEE_EXEMPT_KEYS, 'MAX_ENTRIES_FOR_FEE_EXEMPT_KEY_LIST_EXCEEDED');
  for (const key of keys) checkKey(key, 'INVALID_KEY_IN_FEE_EXEMPT_KEY_LIST');
}

function changedKey(current: Uint8Array | undefined, change: proto.IKey | undefined): Uint8Array | undefined {
  if (!change) return current;
  return isRemoval(change) ? undefined : encodeKey(change);
}
