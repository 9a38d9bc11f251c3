import { keccak_256 } from '@noble/hashes/sha3.js';
import { refOfAddress } from '../formats/encoding.js';
import type { Draft } from './draft.js';

/**
 * The account fields to overwrite. Omitted fields are unchanged. `balance` is in tinybar, and an empty `code` removes
 * the account's code.
 */
export interface AccountFields {
  balance?: bigint;
  nonce?: bigint;
  code?: Uint8Array;
}

/**
 * Overwrites an account's fields directly, bypassing all transaction rules, and creates the account if it does not
 * exist. Returns the account's number.
 */
export function setAccount(draft: Draft, address: string, { balance, nonce, code }: AccountFields): number {
  const ref = refOfAddress(address);
  const { num, ...known } = draft.find(ref) ?? draft.create(typeof ref === 'number' ? { num: ref } : { address });
  draft.update(num, { balance: balance ?? known.balance, nonce: nonce ?? known.nonce });
  if (code) {
    const contract = code.length > 0 ? { initCode: new Uint8Array(), code, codeHash: keccak_256(code) } : undefined;
    draft.update(num, { contract, delegation: undefined });
  }
  return num;
}
