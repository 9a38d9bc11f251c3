import { proto } from '@hiero-ledger/proto';
import { base32nopad } from '@scure/base';
import {
  entityId,
  type EntityRef,
  formatTimestamp,
  fromHex,
  hex,
  isLongZero,
  max,
  NANOS_PER_SECOND,
  parseEntityRef,
} from '../ledger/encoding.js';
import { type Account, AUTO_RENEW_SECONDS, expiryAfter } from '../ledger/state.js';
import { found, invalid } from './mirror-error.js';
import { page } from './page.js';
import type { Query } from './query.js';
import { transactionList } from './transactions.js';
import type { Route, View } from './view.js';

const SNAPSHOT_INTERVAL = 15n * 60n * NANOS_PER_SECOND;

export const ACCOUNT_ROUTES: Route[] = [
  {
    path: '/accounts/*',
    parameters: ['limit', 'order', 'timestamp', 'transactions', 'transactiontype'],
    answer({ view, query, parts: [text = ''] }) {
      const ref = parseAccountRef(text);
      if (ref === undefined) throw invalid('idOrAliasOrEvmAddress');
      const account = found(view.account(ref, view.times(query).high));
      const { balance, timestamp } = balanceOf(view, account.num, snapshotTime(view, query));
      const listed = query.flag('transactions', true);
      return {
        ...accountJson(account),
        balance: { balance, timestamp: formatTimestamp(timestamp), tokens: [] },
        // The mirror keeps no history of nonces.
        ethereum_nonce: view.account(ref)?.nonce,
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
      const numOf = (text: string): bigint | undefined => {
        const ref = parseAccountRef(text);
        return ref === undefined ? undefined : BigInt(typeof ref === 'number' ? ref : (view.account(ref)?.num ?? -1));
      };
      const named = query.uses('account.id', 'eq') ? new Set(query.values('account.id', numOf).map(Number)) : undefined;
      const taken = snapshot === undefined || snapshot >= view.times(query).low;
      const { rows, links } = page(query, {
        items: named ? [...named].sort((a, b) => a - b) : [...view.ledger.state.accounts.keys()],
        keyOf: BigInt,
        range: named ? undefined : query.range('account.id', numOf),
        keep: (num) => taken && view.account(num, snapshot) !== undefined,
        order: 'desc',
        cursor: (last) => [{ name: 'account.id', value: entityId(last) }],
      });
      const balances = rows.map((num) => ({ num, ...balanceOf(view, num, snapshot) }));
      return {
        timestamp: rows.length === 0 ? null : formatTimestamp(balances.map(({ timestamp }) => timestamp).reduce(max)),
        balances: balances.map(({ num, balance }) => ({ account: entityId(num), balance, tokens: [] })),
        links: named ? { next: null } : links,
      };
    },
  },
];

function parseAccountRef(text: string): EntityRef | undefined {
  try {
    return parseEntityRef(text) ?? hex(base32nopad.decode(text.replace(/^0\.0\./, '')));
  } catch {
    return undefined;
  }
}

/** Past balances exist only as snapshots, taken at the end of block 0 and every 15 minutes after it. */
function snapshotTime(view: View, query: Query): bigint | undefined {
  if (!query.has('timestamp')) return undefined;
  const age = view.times(query).high - found(view.block(0n)).to;
  return age < 0n ? 0n : view.times(query).high - (age % SNAPSHOT_INTERVAL);
}

function balanceOf(view: View, num: number, snapshot?: bigint): { balance: bigint; timestamp: bigint } {
  const version = view.ledger.state.historyOf(num)?.at(snapshot ?? view.horizon);
  return { balance: version?.value.balance ?? 0n, timestamp: snapshot ?? version?.since ?? 0n };
}

function accountJson(account: Account): object {
  const { address, contract } = account;
  return {
    account: entityId(account.num),
    alias: contract || isLongZero(address) ? null : base32nopad.encode(fromHex(address)),
    auto_renew_period: AUTO_RENEW_SECONDS,
    created_timestamp: formatTimestamp(account.createdAt),
    decline_reward: false,
    delegation_address: account.delegation ?? null,
    deleted: contract?.deleted ?? false,
    evm_address: address,
    expiry_timestamp: formatTimestamp(expiryAfter(account.createdAt)),
    key: keyJson(contract ? undefined : account.key),
    max_automatic_token_associations: -1,
    memo: account.memo,
    receiver_sig_required: account.receiverSigRequired,
    staked_account_id: null,
    staked_node_id: null,
    stake_period_start: null,
  };
}

function keyJson(key: proto.IKey | undefined): object | null {
  if (!key) return null;
  if (key.ed25519?.length) return { _type: 'ED25519', key: hex(key.ed25519).slice(2) };
  if (key.ECDSASecp256k1?.length) return { _type: 'ECDSA_SECP256K1', key: hex(key.ECDSASecp256k1).slice(2) };
  return { _type: 'ProtobufEncoded', key: hex(proto.Key.encode(key).finish()).slice(2) };
}
