import { longZero } from '../../engine/formats/encoding.js';
import { identityOf } from '../../engine/formats/keys.js';
import { FEE_ACCOUNT, FIRST_NODE, TREASURY } from '../../engine/state/state.js';
import type { RemoteBlock } from '../../remote-state/remote-block.js';
import { editAccount } from '../editing/edit-account.js';
import { DEFAULT_BALANCE, OPERATOR_BALANCE, OPERATOR_KEY, SUPPLY, treasuryKey } from '../ledger/genesis.js';
import type { Ledger } from '../ledger/ledger.js';

/** The accounts that the local network itself needs, with their balances. */
const SYSTEM_BALANCES = [
  { num: TREASURY, balance: SUPPLY },
  { num: FIRST_NODE, balance: DEFAULT_BALANCE },
  { num: FEE_ACCOUNT, balance: 0n },
];

/**
 * Makes the fork's block the ledger's first block, and sets up the local network's own accounts at the end of it. The
 * operator's address must have been loaded from the remote network.
 */
export function forkGenesis(ledger: Ledger, block: RemoteBlock): void {
  ledger.blocks.restore(block);
  const at = ledger.blocks.reopenHead().to;
  // Replace the system accounts without reading them. On a public network they take part in most transactions, so their
  // past balances would be slow to work out. The tokens that they hold are not affected.
  const shared = { key: treasuryKey(), createdAt: 0n, nonce: 0n, receiverSigRequired: false, memo: '' };
  for (const { num, balance } of SYSTEM_BALANCES) {
    ledger.state.write({ at, account: { ...shared, num, address: longZero(num), balance } });
  }
  // Without a fork the operator is account 0.0.1001. On the remote network that id belongs to someone else, so create
  // the operator at its EVM address, with a new id.
  editAccount(ledger, identityOf(OPERATOR_KEY).address, { privateKey: OPERATOR_KEY, balance: OPERATOR_BALANCE });
}
