import type { proto } from '@hiero-ledger/proto';
import { contractRef } from '../formats/protobuf.js';
import type { Account } from '../state/account.js';

/**
 * A Hedera key can name a contract instead of holding a public key. That contract then "signs" by making the call.
 * Returns whether `key` is such a key, and names `caller`.
 *
 * `delegates` says that the caller is running another contract's code, as a proxy does. Then only a key of the
 * delegatable kind counts. Hedera does not check that the caller is a contract, so the key may name any account.
 */
export function namesCaller(key: proto.IKey, caller: Account, delegates: boolean): boolean {
  const id = key.delegatableContractId ?? (delegates ? undefined : key.contractID);
  return Boolean(id) && [caller.num, caller.address].includes(contractRef(id));
}
