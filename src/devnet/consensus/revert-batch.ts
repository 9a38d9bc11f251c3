import type { Draft } from '../../engine/state/draft.js';
import type { Status } from '../../engine/status.js';
import type { PendingRecord } from '../ledger/pending-records.js';
import type { EntryFacts, ResultFacts } from '../ledger/records.js';
import type { TransactionGroup } from '../ledger/transaction-group.js';
import type { Envelope } from './envelope.js';
import { type ChargedOutcome, chargeUpTo } from './run-transaction.js';

/** A transaction that has run, with its record and then its child records. */
export interface Dispatched {
  envelope: Envelope;
  outcome: ChargedOutcome;
  records: PendingRecord[];
}

const revertedStatus = (status: Status): Status => (status === 'SUCCESS' ? 'REVERTED_SUCCESS' : status);

/**
 * Undoes a failed batch. `inner` are the transactions that have run, up to the one that failed. Each of them keeps its
 * record and its timestamp, and still pays its fee. `batchRecords` are the records of the batch itself.
 */
export function revertBatch(group: TransactionGroup, batchRecords: PendingRecord[], inner: Dispatched[]): void {
  for (const { facts } of batchRecords) {
    if (facts.nonce === 0) facts.status = 'INNER_TRANSACTION_FAILED';
  }
  group.rewind(batchRecords.at(-1)?.facts.timestamp ?? group.start);
  for (const transaction of inner) {
    const [record, ...children] = transaction.records;
    if (!record) continue;
    const { draft } = group.begin();
    const payerDebit = chargeAgain(draft, transaction);
    const facts = { ...withoutEffects(record.facts), payerDebit };
    group.apply(draft, facts, record.result && withoutLogs(record.result));
    group.addChildren(
      children.map(({ facts: child, result }) => ({
        facts: { ...withoutEffects(child), timestamp: child.timestamp, nonce: child.nonce, transfers: [] },
        result,
      })),
    );
  }
}

/**
 * Repeats the changes that outlast the rollback: the fee, the gas, and an Ethereum sender's nonce. Returns the amount
 * charged to the account that pays the fee.
 */
function chargeAgain(draft: Draft, { envelope, outcome }: Dispatched): bigint {
  const { status, result, payerFee = 0n, refundedFee = 0n } = outcome;
  const run = result?.run;
  // After the rollback, a real node charges a successful inner transaction again, but does not repeat its refunds. So a
  // contract call that had succeeded pays for its whole gas limit, although its record shows only the gas used.
  const paysGasLimit = run && status === 'SUCCESS';
  const payerGas = paysGasLimit ? run.payerShare : (outcome.payerGas ?? 0n);
  const senderGas = paysGasLimit ? run.senderShare : (outcome.senderGas ?? 0n);
  const payerDebit = chargeUpTo(draft, envelope.id.payer, payerFee + refundedFee + payerGas);
  const sender = draft.find(result?.from ?? envelope.id.payer);
  if (!sender) return payerDebit;
  chargeUpTo(draft, sender.num, senderGas);
  if (run && result.ethereum) draft.update(sender.num, { nonce: result.ethereum.nonce + 1n });
  return payerDebit;
}

/** Keeps the fields of a record that describe the transaction, and drops the ones that describe its changes. */
function withoutEffects(facts: EntryFacts): EntryFacts {
  const isCall = facts.kind === 'CONTRACTCALL' || facts.kind === 'ETHEREUMTRANSACTION';
  return {
    id: facts.id,
    kind: facts.kind,
    status: revertedStatus(facts.status),
    unknownCode: facts.unknownCode,
    hash: facts.hash,
    size: facts.size,
    memo: facts.memo,
    maxFee: facts.maxFee,
    maxCustomFees: facts.maxCustomFees,
    highVolume: facts.highVolume,
    validSeconds: facts.validSeconds,
    chargedFee: facts.chargedFee,
    batch: facts.batch,
    entity: isCall ? facts.entity : undefined,
  };
}

/**
 * Removes a result's logs from the mirror's lists. The execution in `run` keeps its copy of the logs, as a real node's
 * record does. A token transfer that ran no contract has a result only to carry its logs, so that result is dropped.
 */
function withoutLogs(result: ResultFacts): ResultFacts | undefined {
  return result.ethereum || result.native ? { ...result, logs: [] } : undefined;
}
