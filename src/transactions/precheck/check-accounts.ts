import type { MirrorAccount } from '../../hedera/mirror/ledger-records.js';
import { refused, type RpcError } from '../../rpc/errors.js';
import { addressOfPublicKey } from '../../rpc/transaction-codec.js';
import type { SignedTransaction } from './signed-transaction.js';

/** An empty key list, which older mirrors show for a hollow account. */
const HOLLOW_KEY = '3200';
const ECDSA_KEYS_IN_PROTOBUF = /(?<=3a21)0[23][0-9a-f]{64}/g;

function isKeyOf(publicKeyHex: string, address: string): boolean {
  try {
    return addressOfPublicKey(Buffer.from(publicKeyHex, 'hex')) === address;
  } catch {
    return false;
  }
}

function signsFor({ key }: MirrorAccount, sender: string): boolean {
  if (key === null || key.key === HOLLOW_KEY) return true;
  if (key._type === 'ECDSA_SECP256K1') return isKeyOf(key.key, sender);
  // Whether one key of several is enough is left to the node.
  const members = key._type === 'ProtobufEncoded' ? key.key.toLowerCase().match(ECDSA_KEYS_IN_PROTOBUF) : null;
  return members?.some((member) => isKeyOf(member, sender)) ?? false;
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
  if (!signsFor(account, sender)) {
    return refused(`invalid sender: the key of account ${account.account} is no longer the key of ${sender}`);
  }
  if (recipient?.receiver_sig_required && recipient.account !== account.account) {
    return refused(`receiver signature required: ${to ?? ''} only takes transfers that it has signed too`);
  }
  return undefined;
}
