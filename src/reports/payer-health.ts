import secp256k1 from 'secp256k1';
import type { PrivateKey } from '../config/values/private-key.js';
import type { MirrorAccount } from '../hedera/mirror/ledger-records.js';
import { signerOf } from '../hedera/signer.js';
import { formatHbar } from '../hedera/units.js';
import { addressOfPublicKey } from '../rpc/transaction-codec.js';

export const PAYER_PROBLEMS = ['missing', 'deleted', 'wrong_key', 'empty'] as const;

/** A reason why consensus would refuse whatever an account pays for. */
export interface PayerProblem {
  kind: (typeof PAYER_PROBLEMS)[number];
  /** Follows the account's id in a sentence. It holds no secret. */
  detail: string;
}

/** About the fee of the smallest transaction. */
const LEAST_BALANCE_TINYBARS = 100_000n;

/** Whether the account's key, or its list of keys, has this one's public half. */
function holds(account: MirrorAccount, key: PrivateKey): boolean {
  if (key.curve === 'secp256k1' && !secp256k1.privateKeyVerify(key.secret)) return false;
  const { publicKey } = signerOf(key);
  if (account.key) return account.key.key.toLowerCase().includes(Buffer.from(publicKey).toString('hex'));
  // A hollow account takes the key of its address with its first transaction.
  return key.curve === 'secp256k1' && account.evm_address === addressOfPublicKey(publicKey);
}

function wrongKey(account: MirrorAccount, key: PrivateKey): string {
  // 64 hex digits are a key on either curve, and nothing in them tells which.
  const other = key.curve === 'ed25519' ? 'secp256k1' : 'ed25519';
  if (!holds(account, { ...key, curve: other })) return 'has another key than the configured one';
  return `has the configured key as ${other === 'ed25519' ? 'HEX_ED25519' : 'HEX_ECDSA'}: use that format`;
}

/** Compares public keys and reads the balance, so nothing has to be signed or sent. */
export function payerProblems(account: MirrorAccount | null, key: PrivateKey): PayerProblem[] {
  if (!account) return [{ kind: 'missing', detail: 'does not exist on this network' }];
  if (account.deleted) return [{ kind: 'deleted', detail: 'has been deleted' }];
  const problems: PayerProblem[] = [];
  if (!holds(account, key)) problems.push({ kind: 'wrong_key', detail: wrongKey(account, key) });
  const tinybars = account.balance?.balance ?? 0n;
  if (tinybars < LEAST_BALANCE_TINYBARS) {
    problems.push({ kind: 'empty', detail: `holds ${formatHbar(tinybars)} HBAR, so it can pay for nothing` });
  }
  return problems;
}
