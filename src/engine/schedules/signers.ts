import type { proto } from '@hiero-ledger/proto';
import { hex } from '../formats/encoding.js';
import { encodeKey, primitivesOf } from '../formats/keys.js';
import { contractRef, toContractId } from '../formats/protobuf.js';
import type { Draft } from '../state/draft.js';
import type { Schedule } from '../state/schedule.js';
import { checkSignatures, type SchedulingNetwork } from './signature-check.js';

/** The signatures that one request brings to a schedule. */
export interface Signing {
  /** Returns whether a single public key has signed the request. */
  signedBy(key: proto.IKey): boolean;
  /** If a contract makes the request, the key that stands for that contract. */
  contractKey?: proto.IKey;
  network: SchedulingNetwork;
}

/** Returns a test for whether a single key, or a key that names a contract, is among a schedule's signers. */
export function signerTest(draft: Draft, signers: Uint8Array[]): (key: proto.IKey) => boolean {
  const signed = new Set(signers.map(hex));
  const has = (key: proto.IKey): boolean => signed.has(hex(encodeKey(key)));
  return (key) => {
    const named = key.contractID ?? key.delegatableContractId;
    if (!named) return has(key);
    const id = toContractId(draft.find(contractRef(named))?.num ?? 0);
    // A contract that signed from inside a DELEGATECALL is stored as a `delegatableContractId`, and satisfies only a
    // key of that kind. A contract that signed directly satisfies both kinds.
    return has({ contractID: id }) || (!key.contractID && has({ delegatableContractId: id }));
  };
}

/**
 * Returns a schedule's signers after a request to create or sign it, and whether those signers are enough to run it. A
 * public key is added only if the scheduled transaction needs that key. A contract is always added.
 *
 * Throws a `Refusal` if the scheduled transaction is malformed, or if its keys cannot be determined.
 */
export function collectSigners(
  draft: Draft,
  schedule: Pick<Schedule, 'body' | 'transactionId' | 'payer' | 'signers'>,
  signing: Signing,
): { signers: Uint8Array[]; isComplete: boolean } {
  const given = [...schedule.signers, ...(signing.contractKey ? [encodeKey(signing.contractKey)] : [])];
  const isGiven = signerTest(draft, given);
  const hasSigned = (key: proto.IKey): boolean => isGiven(key) || signing.signedBy(key);
  const { keys, isComplete } = checkSignatures(draft, schedule, { hasSigned, network: signing.network });

  const added = keys
    .flatMap(primitivesOf)
    .filter((key) => !isGiven(key) && signing.signedBy(key))
    .map(encodeKey);
  const distinct = new Map([...given, ...added].map((key) => [hex(key), Uint8Array.from(key)]));
  return { signers: [...distinct.values()].sort((a, b) => Buffer.compare(a, b)), isComplete };
}
