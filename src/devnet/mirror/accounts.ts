import { base32nopad } from '@scure/base';
import {
  entityId,
  formatTimestamp,
  fromHex,
  isLongZero,
  max,
  NANOS_PER_SECOND,
} from '../../engine/formats/encoding.js';
import { lifetimeOf } from '../../engine/operations/account-settings.js';
import { type Account, associationLimitOf, isDeleted } from '../../engine/state/account.js';
import { keyJson, parseAccountRef } from './entities.js';
import { found, invalid } from './http/mirror-error.js';
import { page } from './http/page.js';
import type { Query } from './http/query.js';
import { transactionList } from './transactions.js';
import type { Route, View } from './view.js';

const MAX_TOKEN_BALANCES = 1000;
const SNAPSHOT_INTERVAL = 15n * 60n * NANOS_PER_SECOND;

export const ACCOUNT_ROUTES: Route[] = [
  {
    path: '/accounts/*',
    parameters: ['limit', 'order', 'timestamp', 'transactions', 'transactiontype'],
    answer({ view, query, parts: [text = ''] }) {
      const ref = parseAccountRef(text);
      if (ref === undefined) throw invalid('idOrAliasOrEvmAddress');
      // As on the real mirror, an alias names the account that has it now, even when a timestamp is given.
      const current = found(view.account(ref));
      const account = found(view.account(current.num, view.times(query).high));
      const { timestamp, ...balances } = balanceOf(view, account.num, snapshotTime(view, query));
      const listed = query.flag('transactions', true);
      return {
        ...accountJson(account),
        balance: { ...balances, timestamp: formatTimestamp(timestamp) },
        // The real mirror keeps no history of nonces, so return the latest nonce even when a timestamp is given.
        ethereum_nonce: current.nonce,
        pending_reward: view.ledger.state.pendingRewards.get(account.num) ?? 0,
        ...(listed ? transactionList(view, query, [account.num]) : { transactions: [], links: { next: null } }),
      };
    },
  },
  {
    path: '/balances',
    parameters: ['account.id', 'limit', 'order', 'timestamp'],
    answer({ view, query }) {
      const snapshot = snapshotTime(view, query);
      const numOf = (text: string): bigint | undefined => view.accountNum(text);
      const named = query.uses('account.id', 'eq') ? new Set(query.values('account.id', numOf).map(Number)) : undefined;
      const taken = snapshot === undefined || snapshot >= view.times(query).low;
      const { rows, links } = page(query, {
        items: named ? [...named].sort((a, b) => a - b) : view.accountNumbers(),
        keyOf: BigInt,
        range: named ? undefined : query.range('account.id', numOf),
        keep: (num) => taken && view.account(num, snapshot) !== undefined,
        order: 'desc',
        cursor: (last) => [{ name: 'account.id', value: entityId(last) }],
      });
      const balances = rows.map((num) => ({ num, ...balanceOf(view, num, snapshot) }));
      return {
        timestamp: rows.length === 0 ? null : formatTimestamp(balances.map(({ timestamp }) => timestamp).reduce(max)),
        balances: balances.map(({ num, balance, tokens }) => ({ account: entityId(num), balance, tokens })),
        links: named ? { next: null } : links,
      };
    },
  },
];

/**
 * Returns the time of the balance snapshot to answer from, or `undefined` if the request has no `timestamp` filter. The
 * mirror knows past balances only from snapshots, which it takes after block 0 and then every 15 minutes. This picks
 * the latest snapshot that the filter allows.
 */
export function snapshotTime(view: View, query: Query): bigint | undefined {
  if (!query.has('timestamp')) return undefined;
  const { blocks, state } = view.ledger;
  const age = view.times(query).high - blocks.first.to;
  return age < 0n ? (state.source?.time ?? 0n) : view.times(query).high - (age % SNAPSHOT_INTERVAL);
}

export function balanceOf(
  view: View,
  num: number,
  snapshot?: bigint,
): { balance: bigint; timestamp: bigint; tokens: object[] } {
  const { accounts, source } = view.ledger.state;
  const at = snapshot ?? view.horizon;
  const account = view.account(num, at);
  const relations = view.listsTokens ? view.rows({ table: 'relations', group: num }, at) : [];
  return {
    balance: account?.balance ?? 0n,
    timestamp: snapshot ?? accounts.get(num)?.at(at)?.since ?? source?.time ?? account?.createdAt ?? 0n,
    tokens: relations
      .toSorted((a, b) => a.token - b.token)
      .slice(0, MAX_TOKEN_BALANCES)
      .map(({ token, balance }) => ({ token_id: entityId(token), balance })),
  };
}

export function accountJson(account: Account): object {
  const { address, contract, stakedTo } = account;
  const { expirySeconds, autoRenewSeconds } = lifetimeOf(account);
  const alias = account.alias ?? (contract || isLongZero(address) ? undefined : address);
  return {
    account: entityId(account.num),
    alias: alias === undefined ? null : base32nopad.encode(fromHex(alias)),
    auto_renew_period: autoRenewSeconds,
    created_timestamp: formatTimestamp(account.createdAt),
    decline_reward: account.declinesReward ?? false,
    delegation_address: account.delegation ?? null,
    deleted: isDeleted(account),
    evm_address: address,
    expiry_timestamp: formatTimestamp(expirySeconds * NANOS_PER_SECOND),
    key: keyJson(account.key),
    max_automatic_token_associations: associationLimitOf(account),
    memo: account.memo,
    receiver_sig_required: account.receiverSigRequired,
    staked_account_id: stakedTo && 'account' in stakedTo ? entityId(stakedTo.account) : null,
    staked_node_id: stakedTo && 'node' in stakedTo ? stakedTo.node : null,
    stake_period_start: null,
  };
}
