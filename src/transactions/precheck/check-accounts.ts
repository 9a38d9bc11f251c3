import type { MirrorAccount } from '../../hedera/mirror/ledger-records.js';
import { refused, type RpcError } from '../../rpc/errors.js';
import { addressOfPublicKey } from '../../rpc/transaction-codec.js';
import type { SignedTransaction } from './signed-transaction.js';

/** An empty key list, which older mirrors show for a hollow account. */
const HOLLOW_KEY = '3200';

function isKeyOf(publicKeyHex: string, address: string): boolean {
  try {
    return addressOfPublicKey(Buffer.from(publicKeyHex, 'hex')) === address;
  } catch {
    return false;
  }
}

/** The prechecks on the two accounts. `recipient` is null if there is none, or if no value goes to it. */
export function checkAccounts(
  { sender, to }: SignedTransaction,
  { account, recipient }: { account: MirrorAccount | null; recipient: MirrorAccount | null },
): RpcError | undefined {
  if (!account || account.deleted) {
    return refused(
      `insufficient funds for gas * price + value: address ${sender} has no account; send it HBAR to create one`,
    );
  }
  const key = account.key?.key === HOLLOW_KEY ? null : account.key;
  // The node wants the sender's key alone. A list is rejected even if that key is enough for it.
  if (key && key._type !== 'ECDSA_SECP256K1') {
    return refused(`invalid sender: account ${account.account} needs a single ECDSA key to send Ethereum transactions`);
  }
  if (key && !isKeyOf(key.key, sender)) {
    return refused(`invalid sender: the key of account ${account.account} is no longer the key of ${sender}`);
  }
  if (recipient?.receiver_sig_required && recipient.account !== account.account) {
    return refused(`receiver signature required: ${to ?? ''} only takes transfers that it has signed too`);
  }
  return undefined;
}
