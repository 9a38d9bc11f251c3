import { payerProblems, type PayerProblem } from '../../budget/reports/payer-health.js';
import type { Config } from '../../config/load-config.js';
import type { PrivateKey } from '../../config/values/private-key.js';
import type { MirrorNodeClient } from '../../hedera/mirror-node-client.js';
import type { MirrorAccount } from '../../hedera/mirror/ledger-records.js';
import type { PublicKey } from '../../hedera/signer.js';
import { formatHbar } from '../../hedera/units.js';
import { UnavailableError } from '../../rpc/errors.js';
import { findingsFor, failed, ok, warning, type Finding, type Verdict } from './finding.js';

interface Payer {
  accountId: string;
  /** The key in the settings, or the public key of a plugin's signer. Undefined if that plugin did not start. */
  key?: PrivateKey | PublicKey;
  subject: 'operator' | 'paymaster';
  /** The check warns if the account has less than this. */
  budgetTinybars: bigint;
}

function remedyFor(kind: PayerProblem['kind'], { subject, key }: Payer): string {
  if (kind === 'empty') return 'transfer HBAR to it';
  if (subject === 'paymaster') return 'check its entry in PAYMASTER_ACCOUNTS';
  if (kind !== 'wrong_key') return 'check OPERATOR_ID_MAIN and HEDERA_NETWORK';
  return `check OPERATOR_ID_MAIN and ${key && 'secret' in key ? 'OPERATOR_KEY_MAIN' : "the plugin's options"}`;
}

function balanceVerdict(account: MirrorAccount, budgetTinybars: bigint): Verdict {
  const tinybars = account.balance?.balance ?? 0n;
  const holding = `holds ${formatHbar(tinybars)} HBAR`;
  if (tinybars < budgetTinybars) return warning(`${holding}, less than the budget of ${formatHbar(budgetTinybars)}`);
  return ok(`${holding}; every Ethereum and file transaction that it pays for counts against the budget`);
}

async function checkPayer(payer: Payer, mirror?: MirrorNodeClient): Promise<Verdict[]> {
  if (!mirror) return [failed('cannot be checked without a mirror')];
  if (!payer.key) return [failed('cannot be checked without a key or a signer')];
  try {
    const account = await mirror.account(payer.accountId);
    const problems = new Map(
      payerProblems(account, payer.key).map(({ kind, detail }) => [
        kind,
        failed(`${detail}; ${remedyFor(kind, payer)}`),
      ]),
    );
    if (!account || account.deleted) return [...problems.values()];
    return [
      problems.get('wrong_key') ?? ok('has the configured key'),
      problems.get('empty') ?? balanceVerdict(account, payer.budgetTinybars),
    ];
  } catch (error) {
    if (!(error instanceof UnavailableError)) throw error;
    return [failed(`cannot be checked: ${error.message}`)];
  }
}

/**
 * Checks the key and balance of each account that pays for transactions (the operator and any paymasters), using the
 * mirror node. Nothing is signed or sent.
 */
export async function checkPayers(
  config: Config,
  mirror?: MirrorNodeClient,
  signerKey?: PublicKey,
): Promise<Finding[]> {
  const { operator, HBAR_RATE_LIMIT_TINYBAR: budgetTinybars } = config;
  if (!operator) return [];
  const payers: Payer[] = [
    { subject: 'operator', accountId: operator.accountId, key: operator.key ?? signerKey, budgetTinybars },
    ...config.PAYMASTER_ACCOUNTS.map(({ accountId, key }): Payer => ({
      subject: 'paymaster',
      accountId,
      key,
      budgetTinybars: 0n,
    })),
  ];
  const findings = payers.map(async (payer) => {
    const verdicts = await checkPayer(payer, mirror);
    return findingsFor(
      payer.subject,
      verdicts.map(({ status, detail }) => ({ status, detail: `${payer.accountId} ${detail}` })),
    );
  });
  return (await Promise.all(findings)).flat();
}
