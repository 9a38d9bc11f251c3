import type { proto } from '@hiero-ledger/proto';
import { hex } from '../formats/encoding.js';
import { encodeKey, isMet, primitivesOf } from '../formats/keys.js';
import { contractRef, toContractId } from '../formats/protobuf.js';
import { attempt, type Attempt, ensure, keyOf, type Operation, Refusal } from '../operations/operation.js';
import type { Draft } from '../state/draft.js';
import type { Schedule } from '../state/schedule.js';
import type { Status } from '../status.js';
import { checkScheduledContract } from './contract-checks.js';
import { transactionOf } from './scheduled-body.js';

/** Applies a transaction of any kind. For a kind that runs the EVM, it only checks the signatures. */
export type TransactionRule = (op: Operation, body: proto.ITransactionBody) => void;

/** What is needed to tell which keys must sign a scheduled transaction. */
export interface SchedulingNetwork {
  readonly prague: boolean;
  /** Without this rule, a scheduled transaction needs only its payer's signature. */
  readonly nativeRule?: TransactionRule;
}

/** The signatures that one request brings to a schedule. */
export interface Signing {
  /** Returns whether a single public key has signed the request. */
  signedBy(key: proto.IKey): boolean;
  /** If a contract makes the request, the key that stands for that contract. */
  contractKey?: proto.IKey;
  network: SchedulingNetwork;
}

/**
 * The failures which mean that a transaction names something that is missing or has no key. A node then cannot tell who
 * must sign the transaction.
 */
const UNRESOLVABLE: Status[] = [
  'INVALID_ACCOUNT_ID',
  'INVALID_ALLOWANCE_OWNER_ID',
  'INVALID_AUTORENEW_ACCOUNT',
  'INVALID_CONTRACT_ID',
  'INVALID_CUSTOM_FEE_COLLECTOR',
  'INVALID_DELEGATING_SPENDER',
  'INVALID_FILE_ID',
  'INVALID_TOKEN_ID',
  'INVALID_TOPIC_ID',
  'INVALID_TRANSFER_ACCOUNT_ID',
  'INVALID_TREASURY_ACCOUNT_FOR_TOKEN',
  'MODIFYING_IMMUTABLE_CONTRACT',
  'TOKEN_IS_IMMUTABLE',
];

/** Returns a test for whether a single key, or a key that names a contract, is among a schedule's signers. */
export function signerTest(draft: Draft, signers: Uint8Array[]): (key: proto.IKey) => boolean {
  const signed = new Set(signers.map(hex));
  const has = (key: proto.IKey): boolean => signed.has(hex(encodeKey(key)));
  return (key) => {
    const named = key.contractID ?? key.delegatableContractId;
    if (!named) return has(key);
    const id = toContractId(draft.find(contractRef(named))?.num ?? 0);
    // A contract that signs from inside a DELEGATECALL satisfies only the keys that allow delegation.
    return has({ contractID: id }) || (!key.contractID && has({ delegatableContractId: id }));
  };
}

/**
 * Returns a schedule's signers after a request to create or sign it, and whether those signers are enough to run it. A
 * public key is added only if the scheduled transaction needs that key. A contract is always added.
 *
 * To learn which keys are needed, this runs the scheduled transaction on trial. Throws a `Refusal` if the transaction
 * is malformed, or if its keys cannot be determined.
 */
export function collectSigners(
  draft: Draft,
  schedule: Pick<Schedule, 'body' | 'transactionId' | 'payer' | 'signers'>,
  signing: Signing,
): { signers: Uint8Array[]; isComplete: boolean } {
  const body = transactionOf(schedule);
  const payerKey = keyOf(draft.get(schedule.payer));
  const needed = payerKey ? [payerKey] : [];
  const rule = (op: Operation): void => {
    checkScheduledContract(body, signing.network.prague);
    signing.network.nativeRule?.(op, body);
  };
  const runOnTrial = (hasSigned: (key: proto.IKey) => boolean): Attempt => {
    const meets = (key: proto.IKey): boolean => {
      needed.push(key);
      return isMet(key, hasSigned);
    };
    // An account that was created by a transfer has no key yet, and cannot receive one through a schedule.
    const signedFor = (): boolean => {
      throw new Refusal('UNRESOLVABLE_REQUIRED_SIGNERS');
    };
    return draft.trial(() => attempt(draft, { payer: schedule.payer, meets, signedFor }, rule));
  };

  const withAllKeys = runOnTrial(() => true);
  ensure(!withAllKeys.malformed && withAllKeys.status !== 'UNRESOLVABLE_REQUIRED_SIGNERS', withAllKeys.status);
  ensure(!UNRESOLVABLE.includes(withAllKeys.status), 'UNRESOLVABLE_REQUIRED_SIGNERS');

  const given = [...schedule.signers, ...(signing.contractKey ? [encodeKey(signing.contractKey)] : [])];
  const isGiven = signerTest(draft, given);
  const hasSigned = (key: proto.IKey): boolean => isGiven(key) || signing.signedBy(key);
  // A transaction that will fail for another reason, such as a low balance, still counts as fully signed. So compare
  // the two outcomes, instead of requiring success.
  const { status } = runOnTrial(hasSigned);
  const isComplete =
    status === withAllKeys.status &&
    status !== 'INVALID_SIGNATURE' &&
    payerKey !== undefined &&
    isMet(payerKey, hasSigned);

  const added = needed
    .flatMap(primitivesOf)
    .filter((key) => !isGiven(key) && signing.signedBy(key))
    .map(encodeKey);
  const distinct = new Map([...given, ...added].map((key) => [hex(key), Uint8Array.from(key)]));
  return { signers: [...distinct.values()].sort((a, b) => Buffer.compare(a, b)), isComplete };
}
