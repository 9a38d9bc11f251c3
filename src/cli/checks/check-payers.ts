import secp256k1 from 'secp256k1';
import type { Config } from '../../config/load-config.js';
import type { PrivateKey } from '../../config/private-key.js';
import type { MirrorNodeClient } from '../../hedera/mirror-node-client.js';
import type { MirrorAccount } from '../../hedera/mirror/ledger-records.js';
import { signerOf } from '../../hedera/signer.js';
import { formatHbar } from '../../hedera/units.js';
import { UnavailableError } from '../../rpc/errors.js';
import { addressOfPublicKey } from '../../rpc/transaction-codec.js';
import { about, failed, ok, warning, type Finding, type Verdict } from './finding.js';

interface Payer {
  accountId: string;
  key: PrivateKey;
}

/** Whether the account's key, or its list of keys, has this one's public half. */
function holds(account: MirrorAccount, key: PrivateKey): boolean {
  if (key.curve === 'secp256k1' && !secp256k1.privateKeyVerify(key.secret)) return false;
  const { publicKey } = signerOf(key);
  if (account.key) return account.key.key.toLowerCase().includes(Buffer.from(publicKey).toString('hex'));
  // A hollow account takes the key of its address with its first transaction.
  return key.curve === 'secp256k1' && account.evm_address === addressOfPublicKey(publicKey);
}

function keyVerdict(account: MirrorAccount, key: PrivateKey): Verdict {
  if (holds(account, key)) {
    return account.key?._type === 'ProtobufEncoded'
      ? warning('has the key in a list of keys; it works only if it may sign alone')
      : ok('has the configured key');
  }
  // 64 hex digits are a key on either curve, and nothing in them tells which.
  const other = key.curve === 'ed25519' ? 'secp256k1' : 'ed25519';
  if (!holds(account, { ...key, curve: other })) return failed('has another key than the configured one');
  return failed(`has the configured key as ${other === 'ed25519' ? 'HEX_ED25519' : 'HEX_ECDSA'}: use that format`);
}

function balanceVerdict(account: MirrorAccount, budgetTinybars: bigint): Verdict {
  const tinybars = account.balance?.balance ?? 0n;
  const holding = `holds ${formatHbar(tinybars)} HBAR`;
  if (tinybars === 0n) return failed(`${holding}, so it can pay for nothing`);
  if (tinybars < budgetTinybars) return warning(`${holding}, less than the budget of ${formatHbar(budgetTinybars)}`);
  return ok(`${holding}; every Ethereum and file transaction that it pays for counts against the budget`);
}

async function checkPayer(payer: Payer, budgetTinybars: bigint, mirror?: MirrorNodeClient): Promise<Verdict[]> {
  if (!mirror) return [failed('cannot be checked without a mirror')];
  try {
    const account = await mirror.account(payer.accountId);
    if (!account) return [failed('does not exist on this network')];
    if (account.deleted) return [failed('has been deleted')];
    return [keyVerdict(account, payer.key), balanceVerdict(account, budgetTinybars)];
  } catch (error) {
    if (!(error instanceof UnavailableError)) throw error;
    return [failed(`cannot be checked: ${error.message}`)];
  }
}

/** Compares public keys and reads balances. Nothing is signed or sent. */
export async function checkPayers(config: Config, mirror?: MirrorNodeClient): Promise<Finding[]> {
  if (!config.operator) return [];
  const check = async (subject: Finding['subject'], payer: Payer, budgetTinybars: bigint): Promise<Finding[]> => {
    const findings = about(subject, await checkPayer(payer, budgetTinybars, mirror));
    return findings.map((finding) => ({ ...finding, detail: `${payer.accountId} ${finding.detail}` }));
  };
  const findings = await Promise.all([
    check('operator', config.operator, config.HBAR_RATE_LIMIT_TINYBAR),
    ...config.PAYMASTER_ACCOUNTS.map((paymaster) => check('paymaster', paymaster, 0n)),
  ]);
  return findings.flat();
}
