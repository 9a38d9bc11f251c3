import { keccak_256 } from '@noble/hashes/sha3.js';
import type { Draft } from './draft.js';
import { refOfAddress } from './encoding.js';

/** What is absent stays as it is. The balance is in tinybar, and empty code removes the code. */
export interface AccountFields {
  balance?: bigint;
  nonce?: bigint;
  code?: Uint8Array;
}

/** Sets fields outside any transaction's rules, and makes the account if there is none. Gives its number. */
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
