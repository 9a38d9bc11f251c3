import { encodeKey } from '../../engine/formats/keys.js';
import type { Draft } from '../../engine/state/draft.js';
import { REWARD_ACCOUNT } from '../../engine/state/state.js';
import type { PendingRecord } from '../ledger/pending-records.js';
import type { EntryFacts } from '../ledger/records.js';
import type { TransactionGroup } from '../ledger/transaction-group.js';
import type { Envelope } from './envelope.js';
import { type Dispatched, revertBatch } from './revert-batch.js';
import { type ChargedOutcome, type RunContext, runTransaction } from './run-transaction.js';
import { rejectedResult } from './services/ethereum-service.js';
import { feeLimitsOf } from './services/topic-service.js';

export interface DispatchContext extends RunContext {
  group: TransactionGroup;
}

/**
 * Runs a transaction and adds it to the group, followed by the transactions that it sets off. Each of those is
 * dispatched in the same way, so it has its own id, payer, signatures, fee and records.
 */
export async function dispatch(envelope: Envelope, context: DispatchContext): Promise<Dispatched> {
  const { group } = context;
  const turn = group.begin();
  const { draft } = turn;
  const outcome = await runTransaction(envelope, turn, context);
  const facts = factsOf(envelope, outcome);
  if (envelope.inBatch) facts.batch = { timestamp: group.start, key: encodeKey(envelope.body.batchKey ?? {}) };
  else facts.reward = payReward(draft, envelope.id.payer);
  const records = group.apply(draft, facts, outcome.result ?? rejectedResult(envelope, draft));
  if (outcome.status === 'SUCCESS' && outcome.batch) await dispatchBatch(outcome.batch, records, context);
  return { envelope, outcome, records };
}

/** Runs a batch's inner transactions until one fails. `records` are the records of the batch itself. */
async function dispatchBatch(inner: Envelope[], records: PendingRecord[], context: DispatchContext): Promise<void> {
  const dispatched: Dispatched[] = [];
  for (const envelope of inner) {
    const transaction = await dispatch(envelope, context);
    dispatched.push(transaction);
    if (transaction.outcome.status === 'SUCCESS') continue;
    revertBatch(context.group, records, dispatched);
    return;
  }
}

function factsOf(envelope: Envelope, outcome: ChargedOutcome): EntryFacts {
  const { status, payerFee = 0n, nodeFee = 0n, payerGas = 0n, senderGas = 0n } = outcome;
  const { queryPayment = 0n } = envelope;
  return {
    ...outcome.effects,
    id: envelope.id,
    kind: envelope.kind,
    hash: envelope.hash,
    size: envelope.size,
    node: envelope.inBatch ? undefined : envelope.node,
    maxFee: envelope.maxFee,
    maxCustomFees: envelope.body.maxCustomFees?.length ? feeLimitsOf(envelope.body.maxCustomFees) : undefined,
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
