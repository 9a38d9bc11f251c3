import { longZeroAddress } from '../../config/values/long-zero-address.js';
import { parsePrivateKey, type PrivateKey } from '../../config/values/private-key.js';
import { isMetBy } from '../../hedera/key-list.js';
import type { MirrorAccount } from '../../hedera/mirror/ledger-records.js';
import { signerOf, type PublicKey } from '../../hedera/signer.js';
import { formatHbar } from '../../hedera/units.js';
import { addressOfPublicKey } from '../../rpc/transaction-codec.js';

export const PAYER_PROBLEMS = ['missing', 'deleted', 'wrong_key', 'empty'] as const;

/**
 * A problem with an account that pays Hedera's fees (the operator or a paymaster). While the problem lasts, the network
 * rejects every transaction that the account pays for.
 */
export interface PayerProblem {
  kind: (typeof PAYER_PROBLEMS)[number];
  /**
   * A description that reads as a sentence when appended to the account id, such as "has been deleted". It contains no
   * secrets, so it is safe to log.
   */
  detail: string;
}

/** An account with a lower balance is reported as empty. This is roughly the fee of the cheapest transaction. */
const MIN_BALANCE_TINYBARS = 100_000n;

/** Whether a signature by this key alone is enough to pay from the account. */
function canSignFor(account: MirrorAccount, { curve, publicKey }: PublicKey): boolean {
  // An account that was created by a transfer to an EVM address has no key yet (a "hollow" account). It accepts the key
  // that this address derives from, so compare addresses instead.
  if (!account.key) return curve === 'secp256k1' && account.evm_address === addressOfPublicKey(publicKey);
  const accountKey = Buffer.from(account.key.key, 'hex');
  if (account.key._type !== 'ProtobufEncoded') return accountKey.includes(Buffer.from(publicKey));
  return isMetBy(accountKey, (member) => member.equals(publicKey), curve);
}

const publicKeyOf = (key: PrivateKey | PublicKey): PublicKey => ('secret' in key ? signerOf(key) : key);

function describeWrongKey(account: MirrorAccount, key: PrivateKey | PublicKey): string {
  if (hidesKey(account)) return 'has no key on the mirror node, so the configured key cannot be confirmed';
  if (account.key?.key.toLowerCase().includes(Buffer.from(publicKeyOf(key).publicKey).toString('hex'))) {
    return 'has the configured key in a list of keys, but needs more signatures than that one';
  }
  if (!('secret' in key)) return "has another key than the plugin's signer";

  // A raw 32-byte private key does not say which curve it is for. Try the other curve, in case the key is right and
  // only its configured format is wrong.
  const otherFormat = key.curve === 'ed25519' ? 'HEX_ECDSA' : 'HEX_ED25519';
  const otherKey = parsePrivateKey(key.secret.toString('hex'), otherFormat);
  if (!otherKey || !canSignFor(account, signerOf(otherKey))) return 'has another key than the configured one';
  return `has the configured key as ${otherFormat}: use that format`;
}

/**
 * Whether the mirror shows neither the account's key nor an EVM address that derives from a key. A mirror that has
 * imported only recent history shows older accounts in this way.
 */
function hidesKey({ account, key, evm_address: address }: MirrorAccount): boolean {
  return !key && (!address || address === longZeroAddress(account));
}

/**
 * Returns the problems that prevent an account from paying for transactions, or an empty list if there are none. The
 * checks only compare public keys and read the balance, so nothing has to be signed or sent.
 */
export function payerProblems(account: MirrorAccount | null, key: PrivateKey | PublicKey): PayerProblem[] {
  if (!account) return [{ kind: 'missing', detail: 'does not exist on this network' }];
  if (account.deleted) return [{ kind: 'deleted', detail: 'has been deleted' }];
  const problems: PayerProblem[] = [];
  if (!canSignFor(account, publicKeyOf(key))) {
    problems.push({ kind: 'wrong_key', detail: describeWrongKey(account, key) });
  }
  const tinybars = account.balance?.balance ?? 0n;
  if (tinybars < MIN_BALANCE_TINYBARS) {
    problems.push({ kind: 'empty', detail: `holds ${formatHbar(tinybars)} HBAR, so it can pay for nothing` });
  }
  return problems;
}

/**
 * Whether the problem proves that the relay has a wrong account or key in its settings. An empty account does not,
 * because it can be funded without a change to the settings.
 */
export function provesWrongSettings({ kind }: PayerProblem, account: MirrorAccount | null): boolean {
  return kind === 'wrong_key' ? account !== null && !hidesKey(account) : kind !== 'empty';
}
