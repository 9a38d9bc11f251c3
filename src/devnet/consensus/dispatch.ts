import { encodeKey } from '../../engine/formats/keys.js';
import type { Draft } from '../../engine/state/draft.js';
import { type Schedule, scheduleKey } from '../../engine/state/schedule.js';
import { REWARD_ACCOUNT } from '../../engine/state/state.js';
import type { PendingRecord } from '../ledger/pending-records.js';
import type { EntryFacts, TransactionId } from '../ledger/records.js';
import type { TransactionGroup } from '../ledger/transaction-group.js';
import { type Envelope, recordedIdOf } from './envelope.js';
import { type Dispatched, revertBatch } from './revert-batch.js';
import { type ChargedOutcome, type RunContext, runTransaction } from './run-transaction.js';
import { scheduledEnvelope } from './schedules/scheduled-envelope.js';
import { rejectedResult } from './services/ethereum-service.js';
import { feeLimitsOf } from './services/topic-service.js';

export interface DispatchContext extends RunContext {
  group: TransactionGroup;
}

/**
 * Runs a transaction and adds it to the group, followed by the transactions that it sets off: the inner transactions of
 * a batch, and then the schedules that have received their last signature. Each of those has its own id, payer,
 * signatures, fee and records.
 */
export async function dispatch(envelope: Envelope, context: DispatchContext): Promise<ChargedOutcome> {
  const { outcome, records } = await runAndApply(envelope, context);
  const inner = outcome.status === 'SUCCESS' && outcome.batch ? await runBatch(outcome.batch, records, context) : [];
  // Run each schedule that has now got its last signature. If a contract gave that signature, a child record shows it.
  // A call that reverted triggers nothing, because its record lists no effects.
  for (const { facts } of [...records, ...inner]) {
    if (facts.schedule?.triggered && facts.entity !== undefined)
      await dispatchSchedule(facts.entity, context, facts.id);
  }
  return outcome;
}

/**
 * Dispatches the transaction of the schedule that has this number. `triggerId` is the id of the transaction that gave
 * the last signature. Omit it for a schedule that runs at its expiry time.
 */
export function dispatchSchedule(
  num: number,
  context: DispatchContext,
  triggerId?: TransactionId,
): Promise<ChargedOutcome> {
  const { draft } = context.group.begin();
  return dispatch(scheduledEnvelope(scheduleIn(draft, num), draft, triggerId), context);
}

async function runAndApply(envelope: Envelope, context: DispatchContext): Promise<Dispatched> {
  const { group } = context;
  const { inBatch, schedule } = envelope;
  const turn = group.begin();
  const { draft } = turn;
  const origin = group.origin ?? { id: recordedIdOf(envelope), earlierChildren: [] };
  const outcome = await runTransaction(envelope, { ...turn, origin }, context);
  const facts = factsOf(envelope, outcome);
  if (inBatch) facts.batch = { timestamp: group.start, key: encodeKey(envelope.body.batchKey ?? {}) };
  else if (schedule) draft.put(scheduleKey(schedule.num), { ...scheduleIn(draft, schedule.num), ranAt: draft.at });
  else facts.reward = payReward(draft, envelope.id.payer);
  const result = outcome.result ?? rejectedResult(envelope, draft);
  // Hedera runs a triggered schedule inside the transaction that signs it. So the schedule's child records, such as the
  // record of a new account, belong to that transaction.
  return { envelope, outcome, records: group.apply(draft, facts, result, schedule?.triggerId) };
}

/**
 * Runs a batch's inner transactions, and returns their records. If one fails, reverts them all and returns no records.
 * `batchRecords` are the records of the batch itself.
 */
async function runBatch(
  inner: Envelope[],
  batchRecords: PendingRecord[],
  context: DispatchContext,
): Promise<PendingRecord[]> {
  const dispatched: Dispatched[] = [];
  for (const envelope of inner) {
    const transaction = await runAndApply(envelope, context);
    dispatched.push(transaction);
    if (transaction.outcome.status === 'SUCCESS') continue;
    revertBatch(context.group, batchRecords, dispatched);
    return [];
  }
  return dispatched.flatMap(({ records }) => records);
}

function scheduleIn(draft: Draft, num: number): Schedule {
  const schedule = draft.row(scheduleKey(num));
  if (!schedule) throw new Error(`The devnet has no schedule ${num}`);
  return schedule;
}

function factsOf(envelope: Envelope, outcome: ChargedOutcome): EntryFacts {
  const { status, payerFee = 0n, nodeFee = 0n, payerGas = 0n, senderGas = 0n } = outcome;
  const { queryPayment = 0n } = envelope;
  return {
    ...outcome.effects,
    id: recordedIdOf(envelope),
    scheduleRef: envelope.schedule?.num,
    schedulePayer: envelope.schedule && envelope.id.payer,
    kind: envelope.kind,
    hash: envelope.hash,
    size: envelope.size,
    node: (envelope.inBatch ?? envelope.schedule) ? undefined : envelope.node,
    maxFee: envelope.maxFee,
    maxCustomFees: envelope.body.maxCustomFees?.length ? feeLimitsOf(envelope.body.maxCustomFees) : undefined,
    highVolume: envelope.body.highVolume || undefined,
    validSeconds: envelope.validSeconds,
    memo: envelope.body.memo ?? '',
    status,
    entity: outcome.entity,
    unknownCode: outcome.unknownCode,
    chargedFee: payerFee + nodeFee + payerGas + senderGas,
    payerDebit: payerFee + payerGas + (status === 'SUCCESS' ? queryPayment : 0n),
  };
}

function payReward(draft: Draft, account: number): bigint | undefined {
  const reward = draft.state.pendingRewards.get(account);
  if (reward) draft.move(reward, { from: REWARD_ACCOUNT, to: account });
  return reward;
}
