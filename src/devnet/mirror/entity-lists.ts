import { entityId, formatTimestamp } from '../../engine/formats/encoding.js';
import type { Account } from '../../engine/state/account.js';
import { accountJson, balanceOf } from './accounts.js';
import { contractJson } from './contracts.js';
import { keyJson, parseAccountRef } from './entities.js';
import { found, invalid } from './http/mirror-error.js';
import { pageBy, pageByTime } from './http/page.js';
import { parseInteger, parsePublicKey } from './http/query.js';
import type { Route, View } from './view.js';

/** The lists that an explorer shows: all accounts, all contracts, and an account's staking rewards and hooks. */
export const ENTITY_LIST_ROUTES: Route[] = [
  {
    path: '/accounts',
    parameters: ['account.balance', 'account.id', 'account.publickey', 'balance', 'limit', 'order'],
    answer({ view, query }) {
      const hasBalance = query.matcher('account.balance', parseInteger);
      const key = query.value('account.publickey', parsePublicKey);
      const withBalances = query.flag('balance', true);
      const accounts = allAccounts(view).filter(
        (account) => hasBalance(account.balance) && (key === undefined || key === keyJson(account.key)?.key),
      );
      const { rows, links } = pageBy(query, accounts, 'asc', idColumn('account.id', view));
      return { accounts: rows.map((account) => listedAccountJson(view, account, withBalances)), links };
    },
  },
  {
    path: '/contracts',
    parameters: ['contract.id', 'limit', 'order'],
    answer({ view, query }) {
      const contracts = allAccounts(view).filter(({ contract }) => contract);
      const { rows, links } = pageBy(query, contracts, 'desc', idColumn('contract.id', view));
      return { contracts: rows.map(contractJson), links };
    },
  },
  {
    path: '/accounts/*/rewards',
    parameters: ['limit', 'order', 'timestamp'],
    answer({ view, query, parts: [text] }) {
      const { num } = accountInPath(view, text);
      // The devnet computes no staking rewards. It pays only those that a test has granted.
      const { rows, links } = pageByTime(query, {
        items: view.ledger.archive.entriesByAccount.get(num) ?? [],
        keyOf: ({ timestamp }) => timestamp,
        range: view.times(query),
        keep: ({ id, reward }) => id.payer === num && Boolean(reward),
      });
      const rewards = rows.map(({ reward, timestamp }) => ({
        account_id: entityId(num),
        amount: reward,
        timestamp: formatTimestamp(timestamp),
      }));
      return { rewards, links };
    },
  },
  {
    path: '/accounts/*/hooks',
    parameters: ['hook.id', 'limit', 'order'],
    answer({ view, parts: [text] }) {
      accountInPath(view, text);
      // The devnet's nodes refuse to create hooks, so no account has any.
      return { hooks: [], links: { next: null } };
    },
  },
];

/** Returns every account and contract, including deleted ones. */
function allAccounts(view: View): Account[] {
  return view.accountNumbers().flatMap((num) => view.account(num) ?? []);
}

function idColumn(name: string, view: View): Parameters<typeof pageBy<Account>>[3] {
  return { name, of: ({ num }) => num, parse: (text) => view.accountNum(text) };
}

function accountInPath(view: View, text = ''): Account {
  const ref = parseAccountRef(text);
  if (ref === undefined) throw invalid('idOrAliasOrEvmAddress');
  return found(view.account(ref));
}

function listedAccountJson(view: View, account: Account, withBalances: boolean): object {
  const { timestamp, ...balances } = balanceOf(view, account.num);
  return {
    ...accountJson(account),
    balance: withBalances ? { ...balances, timestamp: formatTimestamp(timestamp) } : null,
    ethereum_nonce: account.nonce,
    pending_reward: view.ledger.state.pendingRewards.get(account.num) ?? 0,
  };
}
