import { entityId, formatTimestamp, parseEntityRef } from '../../engine/formats/encoding.js';
import { decodeKey } from '../../engine/formats/keys.js';
import { highVolumeMultiplier } from '../../engine/high-volume.js';
import { HBAR } from '../../engine/state/token-tables.js';
import type { Entry } from '../ledger/records.js';
import { idOrNull, keyJson } from './entities.js';
import { findTransaction } from './find-transaction.js';
import { found } from './http/mirror-error.js';
import { pageByTime } from './http/page.js';
import { parseInteger, type Query } from './http/query.js';
import type { Route, View } from './view.js';

const isScheduled = ({ scheduleRef }: Entry): boolean => scheduleRef !== undefined;

export const TRANSACTION_ROUTES: Route[] = [
  {
    path: '/transactions',
    parameters: ['account.id', 'limit', 'order', 'result', 'timestamp', 'transactiontype', 'type'],
    answer({ view, query }) {
      const accounts = query.values('account.id', (text) => {
        const ref = parseEntityRef(text);
        return typeof ref === 'number' ? ref : undefined;
      });
      return transactionList(view, query, accounts);
    },
  },
  {
    path: '/transactions/*',
    parameters: ['nonce', 'scheduled'],
    answer({ view, query, parts: [id = ''] }) {
      const nonce = query.value('nonce', parseInteger);
      const scheduled = query.has('scheduled') ? query.flag('scheduled', false) : undefined;
      const entries = findTransaction(view, id)
        .filter((entry) => scheduled === undefined || scheduled === isScheduled(entry))
        .filter((entry) => nonce === undefined || entry.nonce === Number(nonce));
      found(entries[0]);
      return {
        transactions: entries.map((entry) => ({
          ...transactionJson(entry),
          assessed_custom_fees: assessedFeesJson(entry),
        })),
      };
    },
  },
];

/**
 * Returns a page of transactions. If `accounts` is not empty, lists only the transactions that one of those accounts
 * paid for, or that changed one of their balances.
 */
export function transactionList(view: View, query: Query, accounts: number[]): object {
  const kinds = query.values('transactiontype', (text) => (/^[a-z_]+$/i.test(text) ? text.toUpperCase() : undefined));
  const result = query.choice('result', ['success', 'fail']);
  const side = query.choice('type', ['credit', 'debit']);
  const isOnSide = ({ account, amount }: Entry['transfers'][number]): boolean =>
    (accounts.length === 0 || accounts.includes(account)) && amount > 0n === (side === 'credit');
  const { rows, links } = pageByTime(query, {
    items: entriesOf(view, accounts),
    keyOf: (entry) => entry.timestamp,
    range: view.times(query),
    keep: (entry) =>
      (kinds.length === 0 || kinds.includes(entry.kind)) &&
      (!result || (entry.status === 'SUCCESS') === (result === 'success')) &&
      (!side || entry.transfers.some(isOnSide)),
  });
  return { transactions: rows.map(transactionJson), links };
}

function entriesOf({ ledger: { archive } }: View, accounts: number[]): Entry[] {
  const lists = accounts.map((account) => archive.entriesByAccount.get(account) ?? []);
  if (lists.length <= 1) return lists[0] ?? archive.entries;
  return [...new Set(lists.flat())].sort((a, b) => Number(a.timestamp - b.timestamp));
}

export function transactionIdJson({ payer, validStart }: Entry['id']): string {
  return `${entityId(payer)}-${formatTimestamp(validStart).replace('.', '-')}`;
}

function assessedFeesJson({ assessedFees }: Entry): object[] | undefined {
  return assessedFees?.map(({ token, amount, collector, payers }) => ({
    amount,
    collector_account_id: entityId(collector),
    effective_payer_account_ids: payers.map(entityId),
    token_id: idOrNull(token),
  }));
}

function transactionJson(entry: Entry): object {
  const { id, node, entity, parent, batch, reward, validSeconds, adjustments = [], nftTransfers = [] } = entry;
  const outer = parent ?? batch;
  return {
    batch_key: batch ? keyJson(decodeKey(batch.key)) : null,
    bytes: null,
    charged_tx_fee: entry.chargedFee ?? 0,
    consensus_timestamp: formatTimestamp(entry.timestamp),
    entity_id: entity === undefined ? null : entityId(entity),
    high_volume: entry.highVolume ?? false,
    high_volume_pricing_multiplier: highVolumeMultiplier(entry) ?? 0,
    max_custom_fees: (entry.maxCustomFees ?? []).flatMap(({ account, prices }) =>
      prices.map(({ amount, token }) => ({
        account_id: entityId(account),
        amount,
        denominating_token_id: idOrNull(token),
      })),
    ),
    max_fee: String(entry.maxFee ?? 0),
    memo_base64: Buffer.from(entry.memo ?? '').toString('base64'),
    name: entry.kind,
    nft_transfers: nftTransfers.map(({ token, serial, from, to, approval = false }) => ({
      is_approval: approval,
      receiver_account_id: idOrNull(to),
      sender_account_id: idOrNull(from),
      serial_number: serial,
      token_id: entityId(token),
    })),
    node: node === undefined ? null : entityId(node),
    nonce: entry.nonce,
    parent_consensus_timestamp: outer ? formatTimestamp(outer.timestamp) : null,
    result: entry.status,
    scheduled: isScheduled(entry),
    staking_reward_transfers: reward ? [{ account: entityId(id.payer), amount: reward }] : [],
    token_transfers: adjustments
      .filter(({ token }) => token !== HBAR)
      .map((line) => ({ token_id: entityId(line.token), ...lineJson(line, line.approval) })),
    transaction_hash: entry.hash.toString('base64'),
    transaction_id: transactionIdJson(id),
    transfers: entry.transfers.map((line) =>
      lineJson(
        line,
        adjustments.some((one) => one.token === HBAR && one.account === line.account && one.approval),
      ),
    ),
    valid_duration_seconds: parent || isScheduled(entry) ? null : String(validSeconds ?? 120),
    valid_start_timestamp: formatTimestamp(id.validStart),
  };
}

function lineJson({ account, amount }: Entry['transfers'][number], approval = false): object {
  return { account: entityId(account), amount, is_approval: approval };
}
