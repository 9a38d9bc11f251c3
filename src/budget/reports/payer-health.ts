import secp256k1 from 'secp256k1';
import type { PrivateKey } from '../../config/values/private-key.js';
import type { MirrorAccount } from '../../hedera/mirror/ledger-records.js';
import { signerOf } from '../../hedera/signer.js';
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

/** Checks whether the account's key, or its key list, contains the public key that belongs to `key`. */
function accountHasKey(account: MirrorAccount, key: PrivateKey): boolean {
  if (key.curve === 'secp256k1' && !secp256k1.privateKeyVerify(key.secret)) return false;
  const { publicKey } = signerOf(key);
  if (account.key) return account.key.key.toLowerCase().includes(Buffer.from(publicKey).toString('hex'));
  // An account that was created by a transfer to an EVM address has no key yet (a "hollow" account). It accepts the key
  // that this address derives from, so compare addresses instead.
  return key.curve === 'secp256k1' && account.evm_address === addressOfPublicKey(publicKey);
}

function describeWrongKey(account: MirrorAccount, key: PrivateKey): string {
  // A raw 32-byte private key is valid on both curves, and does not say which curve it is for. Try the other curve, in
  // case the key is right and only its configured format is wrong.
  const otherCurve = key.curve === 'ed25519' ? 'secp256k1' : 'ed25519';
  if (!accountHasKey(account, { ...key, curve: otherCurve })) return 'has another key than the configured one';
  return `has the configured key as ${otherCurve === 'ed25519' ? 'HEX_ED25519' : 'HEX_ECDSA'}: use that format`;
}

/**
 * Returns the problems that prevent an account from paying for transactions, or an empty list if there are none. The
 * checks only compare public keys and read the balance, so nothing has to be signed or sent.
 */
export function payerProblems(account: MirrorAccount | null, key: PrivateKey): PayerProblem[] {
  if (!account) return [{ kind: 'missing', detail: 'does not exist on this network' }];
  if (account.deleted) return [{ kind: 'deleted', detail: 'has been deleted' }];
  const problems: PayerProblem[] = [];
  if (!accountHasKey(account, key)) problems.push({ kind: 'wrong_key', detail: describeWrongKey(account, key) });
  const tinybars = account.balance?.balance ?? 0n;
  if (tinybars < MIN_BALANCE_TINYBARS) {
    problems.push({ kind: 'empty', detail: `holds ${formatHbar(tinybars)} HBAR, so it can pay for nothing` });
  }
  return problems;
}
