import { payerProblems } from '../../budget/reports/payer-health.js';
import type { Config } from '../../config/load-config.js';
import type { PrivateKey } from '../../config/values/private-key.js';
import type { MirrorNodeClient } from '../../hedera/mirror-node-client.js';
import type { MirrorAccount } from '../../hedera/mirror/ledger-records.js';
import { formatHbar } from '../../hedera/units.js';
import { UnavailableError } from '../../rpc/errors.js';
import { findingsFor, failed, ok, warning, type Finding, type Verdict } from './finding.js';

interface Payer {
  accountId: string;
  /** Undefined if a plugin is to sign for the account. */
  key?: PrivateKey;
}

function keyVerdict(account: MirrorAccount): Verdict {
  return account.key?._type === 'ProtobufEncoded'
    ? warning('has the key in a list of keys; it works only if it may sign alone')
    : ok('has the configured key');
}

function balanceVerdict(account: MirrorAccount, budgetTinybars: bigint): Verdict {
  const tinybars = account.balance?.balance ?? 0n;
  const holding = `holds ${formatHbar(tinybars)} HBAR`;
  if (tinybars < budgetTinybars) return warning(`${holding}, less than the budget of ${formatHbar(budgetTinybars)}`);
  return ok(`${holding}; every Ethereum and file transaction that it pays for counts against the budget`);
}

async function checkPayer(payer: Payer, budgetTinybars: bigint, mirror?: MirrorNodeClient): Promise<Verdict[]> {
  if (!mirror) return [failed('cannot be checked without a mirror')];
  if (!payer.key) return [warning("has no configured key, and the plugin's signer was not checked")];
  try {
    const account = await mirror.account(payer.accountId);
    const problems = new Map(payerProblems(account, payer.key).map(({ kind, detail }) => [kind, failed(detail)]));
    if (!account || account.deleted) return [...problems.values()];
    return [
      problems.get('wrong_key') ?? keyVerdict(account),
      problems.get('empty') ?? balanceVerdict(account, budgetTinybars),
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
export async function checkPayers(config: Config, mirror?: MirrorNodeClient): Promise<Finding[]> {
  if (!config.operator) return [];
  const check = async (subject: Finding['subject'], payer: Payer, budgetTinybars: bigint): Promise<Finding[]> => {
    const findings = findingsFor(subject, await checkPayer(payer, budgetTinybars, mirror));
    return findings.map((finding) => ({ ...finding, detail: `${payer.accountId} ${finding.detail}` }));
  };
  const findings = await Promise.all([
    check('operator', config.operator, config.HBAR_RATE_LIMIT_TINYBAR),
    ...config.PAYMASTER_ACCOUNTS.map((paymaster) => check('paymaster', paymaster, 0n)),
  ]);
  return findings.flat();
}
