import { refOfAddress } from '../../engine/formats/encoding.js';
import { identityOf } from '../../engine/formats/keys.js';
import { Draft } from '../../engine/state/draft.js';
import { type AccountFields, setAccount } from '../../engine/state/set-account.js';
import type { Account } from '../../engine/state/account.js';
import type { Ledger } from '../ledger/ledger.js';

export interface Edit extends AccountFields {
  /** A storage slot to overwrite. The slot and the value are 32-byte words in hex. */
  storage?: { slot: string; value: string };
  /**
   * Gives the account this private key. On a fork, this replaces the account's real key and its EIP-7702 delegation.
   */
  privateKey?: string;
}

/**
 * Overwrites an account's fields or storage. The edit goes into the newest block, because an extra block would break
 * developers' tests that count blocks. It is recorded as a transaction, so that the transaction history still explains
 * every balance change.
 */
export function editAccount(ledger: Ledger, address: string, { storage, privateKey, ...fields }: Edit): void {
  const kind = ledger.state.account(refOfAddress(address)) ? 'CRYPTOUPDATEACCOUNT' : 'CRYPTOCREATEACCOUNT';
  const block = ledger.blocks.reopenHead();
  const draft = new Draft(ledger.state, block.to);
  const num = setAccount(draft, address, fields);
  if (privateKey !== undefined) {
    draft.update(num, { key: identityOf(privateKey).key, delegation: undefined, receiverSigRequired: false });
  }
  if (storage) draft.write(draft.slot(num, storage.slot), storage.value);
  ledger.commit({ draft, block }, ledger.setUpFacts({ draft, block }, kind, num));
}

/** Creates an account with the next free number. Like an edit, the creation goes into the newest block. */
export function createAccount(ledger: Ledger, fields: Partial<Account>): void {
  const block = ledger.blocks.reopenHead();
  const turn = { draft: new Draft(ledger.state, block.to), block };
  ledger.commit(turn, ledger.setUpFacts(turn, 'CRYPTOCREATEACCOUNT', turn.draft.create(fields).num));
}
