import type { Child, Effects, Transfer } from '../../engine/effects.js';
import { hex, longZero } from '../../engine/formats/encoding.js';
import { hederaHash } from '../../engine/formats/hedera-hash.js';
import type { Draft } from '../../engine/state/draft.js';
import { FEE_ACCOUNT } from '../../engine/state/state.js';
import { HBAR } from '../../engine/state/token-tables.js';
import { TIMESTAMP_STEP } from './blocks.js';
import type { Entry, EntryFacts, ResultFacts, TransactionId } from './records.js';

/** A transaction record that is not in a block yet. */
export interface PendingRecord {
  facts: Omit<Entry, 'block' | 'parent' | 'result'>;
  result?: ResultFacts;
}

/** The transaction to which new child records belong. They share its id, and are numbered on from `childCount`. */
interface ChildOwner {
  id: TransactionId;
  childCount: number;
}

/**
 * Writes a transaction's changes to the state, and returns its record, followed by its child records. As on Hedera,
 * there is a child record for each account or contract that the transaction created along the way, for each hollow
 * account that it gave a key or code, and for each call to a system contract.
 */
export function applyDraft(
  draft: Draft,
  facts: EntryFacts,
  result?: ResultFacts,
  owner: ChildOwner = { id: facts.id, childCount: 0 },
): PendingRecord[] {
  const creates = facts.kind === 'CRYPTOCREATEACCOUNT' || facts.kind === 'CONTRACTCREATEINSTANCE';
  const created = draft.created().filter(({ num }) => !creates || num !== facts.entity);
  const children: Child[] = draft.completed().map(({ num, contract }) => ({
    kind: contract ? 'CONTRACTCREATEINSTANCE' : 'CRYPTOUPDATEACCOUNT',
    status: 'SUCCESS',
    entity: num,
  }));
  // List the creations and the calls to system contracts in the order in which they happened.
  let listed = 0;
  for (const { num, contract } of created) {
    children.push(...draft.children.slice(listed, draft.childrenBefore(num)));
    listed = Math.max(listed, draft.childrenBefore(num));
    const kind = contract ? 'CONTRACTCREATEINSTANCE' : 'CRYPTOCREATEACCOUNT';
    children.push({ kind, status: 'SUCCESS', entity: num, ...creationFeeOf(facts, created.length) });
  }
  children.push(...draft.children.slice(listed));
  const transfers = subtractTransfers(draft.commit(), children.flatMap(hbarTransfersOf));
  const childRecords = children.map(({ call, nonceOffset, ...child }, index): PendingRecord => {
    const nonce = (owner.id.nonce ?? 0) + (nonceOffset ?? owner.childCount + index + 1);
    const timestamp = draft.at + BigInt(index + 1) * TIMESTAMP_STEP;
    const place = { id: owner.id, hash: hederaHash(String(timestamp)), size: 0, nonce, timestamp };
    const childFacts = { ...child, ...place, transfers: hbarTransfersOf(child) };
    return { facts: childFacts, result: call && resultOfChild(childFacts, call) };
  });
  const collected = facts.status === 'SUCCESS' ? draft.collectedFees : 0n;
  const chargedFee = collected > 0n ? collected + (facts.chargedFee ?? 0n) : facts.chargedFee;
  return [
    { facts: { ...facts, chargedFee, timestamp: draft.at, nonce: facts.id.nonce ?? 0, transfers }, result },
    ...childRecords,
  ];
}

/**
 * Returns the fee for creating one account, when a transfer has created `accounts` of them. Hedera shows that fee in
 * the child record of the account's creation.
 */
function creationFeeOf(
  { id, schedulePayer, creationFees, highVolume }: EntryFacts,
  accounts: number,
): Pick<EntryFacts, 'chargedFee' | 'adjustments' | 'highVolume'> {
  if (!creationFees) return {};
  const chargedFee = creationFees / BigInt(accounts);
  const adjustments = [
    { token: HBAR, account: FEE_ACCOUNT, amount: chargedFee },
    { token: HBAR, account: schedulePayer ?? id.payer, amount: -chargedFee },
  ];
  return { chargedFee, adjustments, highVolume };
}

function hbarTransfersOf({ adjustments = [] }: Effects): Transfer[] {
  return adjustments.filter(({ token }) => token === HBAR).map(({ account, amount }) => ({ account, amount }));
}

/**
 * Returns the transfers to list in a transaction's own record: its net transfers, minus the ones that its child records
 * already list.
 */
function subtractTransfers(all: Transfer[], childTransfers: Transfer[]): Transfer[] {
  if (childTransfers.length === 0) return all;
  const net = new Map(all.map(({ account, amount }) => [account, amount]));
  for (const { account, amount } of childTransfers) net.set(account, (net.get(account) ?? 0n) - amount);
  return [...net]
    .flatMap(([account, amount]) => (amount === 0n ? [] : { account, amount }))
    .sort((a, b) => a.account - b.account);
}

function resultOfChild(
  { hash, status, kind }: EntryFacts,
  { from, contract, output, gasUsed, ...native }: NonNullable<Child['call']>,
): ResultFacts {
  const empty = { createdContracts: [], logs: [], actions: [], slots: [], price: 0n, senderShare: 0n, payerShare: 0n };
  const run = {
    ...empty,
    status,
    // A call that was undone later has no error of its own. Nor does a failed request for a random seed.
    errorMessage: status === 'SUCCESS' || status === 'REVERTED_SUCCESS' || kind === 'UTILPRNG' ? undefined : status,
    output,
    gasUsed,
    gasConsumed: gasUsed,
    recipient: { num: contract, address: longZero(contract) },
  };
  const place = { indexed: false, listed: true, isSystemCall: true };
  return { hash: hex(hash.subarray(0, 32)), from, native, run, contract, logs: [], ...place };
}
