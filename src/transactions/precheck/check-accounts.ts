import { isMetBy } from '../../hedera/key-list.js';
import type { MirrorAccount } from '../../hedera/mirror/ledger-records.js';
import { refused, type RpcError } from '../../rpc/errors.js';
import { addressOfPublicKey } from '../../rpc/transaction-codec.js';
import type { SignedTransaction } from './signed-transaction.js';

/** An empty key list, which older mirrors show for a hollow account (one that has an EVM address but no key yet). */
const HOLLOW_KEY = '3200';

function isKeyOf(publicKey: Buffer, address: string): boolean {
  try {
    return addressOfPublicKey(publicKey) === address;
  } catch {
    return false;
  }
}

/**
 * The prechecks on the sender's and the recipient's accounts. `recipient` is null if it has no account or receives no
 * value.
 */
export function checkAccounts(
  { sender, to }: SignedTransaction,
  { account, recipient }: { account: MirrorAccount | null; recipient: MirrorAccount | null },
  { singleKey }: { singleKey: boolean },
): RpcError | undefined {
  if (!account || account.deleted) {
    return refused(
      `insufficient funds for gas * price + value: address ${sender} has no account; send it HBAR to create one`,
    );
  }
  const key = account.key?.key === HOLLOW_KEY ? null : account.key;
  const keyBytes = Buffer.from(key?.key ?? '', 'hex');
  if (key?._type === 'ECDSA_SECP256K1') {
    if (!isKeyOf(keyBytes, sender))
      return refused(`invalid sender: the key of account ${account.account} is no longer the key of ${sender}`);
  } else if (
    key &&
    (singleKey || key._type !== 'ProtobufEncoded' || !isMetBy(keyBytes, (one) => isKeyOf(one, sender)))
  ) {
    // From Hedera's release 0.76 (`singleKey`), a sender's account must have a single key. Earlier releases also accept
    // a list of keys, if the sender's signature alone satisfies the list.
    return refused(`invalid sender: account ${account.account} needs a single ECDSA key to send Ethereum transactions`);
  }
  if (recipient?.receiver_sig_required && recipient.account !== account.account) {
    return refused(`receiver signature required: ${to ?? ''} only takes transfers that it has signed too`);
  }
  return undefined;
}
