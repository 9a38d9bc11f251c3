import type { MirrorAccount } from '../../hedera/mirror/ledger-records.js';
import { refused, type RpcError } from '../../rpc/errors.js';
import { addressOfPublicKey } from '../../rpc/transaction-codec.js';
import type { SignedTransaction } from './signed-transaction.js';

/** An empty key list, which older mirrors show for a hollow account. */
const HOLLOW_KEY = '3200';
const LISTED_ECDSA_KEY = /0a233a21([\da-f]{66})/g;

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
  { singleKey }: { singleKey: boolean },
): RpcError | undefined {
  if (!account || account.deleted) {
    return refused(
      `insufficient funds for gas * price + value: address ${sender} has no account; send it HBAR to create one`,
    );
  }
  const key = account.key?.key === HOLLOW_KEY ? null : account.key;
  // Newer nodes want the sender's key alone. Older ones take a list that has it, which is how dapps empower a contract.
  const isList = key?._type === 'ProtobufEncoded' && !singleKey;
  const listed = isList ? [...key.key.matchAll(LISTED_ECDSA_KEY)].map(([, member = '']) => member) : [];
  if (key && key._type !== 'ECDSA_SECP256K1' && listed.length === 0) {
    return refused(`invalid sender: account ${account.account} needs a single ECDSA key to send Ethereum transactions`);
  }
  if (key && ![key.key, ...listed].some((one) => isKeyOf(one, sender))) {
    return refused(`invalid sender: the key of account ${account.account} is no longer the key of ${sender}`);
  }
  if (recipient?.receiver_sig_required && recipient.account !== account.account) {
    return refused(`receiver signature required: ${to ?? ''} only takes transfers that it has signed too`);
  }
  return undefined;
}
