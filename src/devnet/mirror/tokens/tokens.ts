// This folder holds the mirror's token routes. This file serves `/tokens`, `holdings.ts` serves an account's tokens,
// NFTs and allowances, and `token-json.ts` formats the JSON that both return.

import { entityId, formatTimestamp } from '../../../engine/formats/encoding.js';
import { ALL_SERIALS } from '../../../engine/operations/update-token.js';
import { ALL_TOKENS, KEY_ROLES, nftKey, relationKey, tokenKey } from '../../../engine/state/token-tables.js';
import { snapshotTime } from '../accounts.js';
import { idOrNull, keyJson, parseEntityNum } from '../entities.js';
import { found, invalid } from '../http/mirror-error.js';
import { pageBy, pageByTime } from '../http/page.js';
import { parseInteger, parsePublicKey, within } from '../http/query.js';
import { transactionIdJson } from '../transactions.js';
import type { Route } from '../view.js';
import { holderOf, nftJson, roleJson, tokenJson, tokenSummaryJson, typeOf } from './token-json.js';

function numOf(text = '', parameter = 'tokenid'): number {
  const num = parseEntityNum(text);
  if (num === undefined) throw invalid(parameter);
  return Number(num);
}

function serialOf(text = ''): bigint {
  const serial = parseInteger(text);
  if (!serial) throw invalid('serialnumber');
  return serial;
}

export const TOKEN_ROUTES: Route[] = [
  {
    path: '/tokens',
    parameters: ['account.id', 'limit', 'name', 'order', 'publickey', 'token.id', 'type'],
    answer({ view, query }) {
      const account = query.value('account.id', (text) => view.accountNum(text));
      const type = query.choice('type', ['all', 'fungible_common', 'non_fungible_unique']) ?? 'all';
      const [name = '', key] = [query.all('name').at(-1)?.toLowerCase(), query.value('publickey', parsePublicKey)];
      const tokens = view
        .rows(ALL_TOKENS)
        .filter(
          (token) =>
            (account === undefined || view.row(relationKey({ account: Number(account), token: token.num }))) &&
            (type === 'all' || type === typeOf(token).toLowerCase()) &&
            (key === undefined || key === roleJson(token, KEY_ROLES[0])?.key) &&
            token.name.toLowerCase().includes(name),
        );
      const { rows, links } = pageBy(query, tokens, 'asc', { name: 'token.id', of: ({ num }) => num });
      return { tokens: rows.map(tokenSummaryJson), links };
    },
  },
  {
    path: '/tokens/*',
    parameters: ['timestamp'],
    answer({ view, query, parts: [id] }) {
      const { value, since } = found(view.ledger.state.tables.version(tokenKey(numOf(id)), view.times(query).high));
      return tokenJson(value, since);
    },
  },
  {
    path: '/tokens/*/balances',
    parameters: ['account.balance', 'account.id', 'account.publickey', 'limit', 'order', 'timestamp'],
    answer({ view, query, parts: [id] }) {
      const [num, at] = [numOf(id), snapshotTime(view, query) ?? view.horizon];
      const [amounts, key] = [
        query.range('account.balance', parseInteger),
        query.value('account.publickey', parsePublicKey),
      ];
      const relations = view
        .rows({ table: 'relations' }, at)
        .filter(({ token, balance }) => token === num && within(balance, amounts))
        .filter(({ account }) => key === undefined || key === keyJson(view.account(account)?.key)?.key);
      const by = { name: 'account.id', parse: (text: string) => view.accountNum(text) };
      const { rows, links } = pageBy(query, relations, 'desc', { ...by, of: ({ account }) => account });
      const decimals = view.row(tokenKey(num))?.decimals;
      const balances = rows.map(({ account, balance }) => ({ account: entityId(account), balance, decimals }));
      return { timestamp: rows.length === 0 ? null : formatTimestamp(at), balances, links };
    },
  },
  {
    path: '/tokens/*/nfts',
    parameters: ['account.id', 'limit', 'order', 'serialnumber'],
    answer({ view, query, parts: [id] }) {
      const holds = query.matcher('account.id', (text) => view.accountNum(text));
      const nfts = view.rows({ table: 'nfts', group: numOf(id) }).filter((nft) => holds(holderOf(view, nft)));
      const { rows, links } = pageBy(query, nfts, 'desc', { name: 'serialnumber', of: ({ serial }) => serial });
      return { nfts: rows.map((nft) => nftJson(view, nft)), links };
    },
  },
  {
    path: '/tokens/*/nfts/*',
    parameters: [],
    answer: ({ view, parts: [id, serial] }) => nftJson(view, found(view.row(nftKey(numOf(id), serialOf(serial))))),
  },
  {
    path: '/tokens/*/nfts/*/transactions',
    parameters: ['limit', 'order', 'timestamp'],
    answer({ view, query, parts: [id, text] }) {
      const [num, serial] = [numOf(id), serialOf(text)];
      // A change of treasury counts as a transfer of this NFT only if the treasury held the NFT at that time.
      const wasInTreasury = (time: bigint): boolean => {
        const nft = view.ledger.state.tables.row(nftKey(num, serial), time);
        return nft !== undefined && !nft.deleted && nft.owner === undefined;
      };
      const moves = view.ledger.archive.entries.flatMap((entry) =>
        (entry.nftTransfers ?? [])
          .filter(
            (move) =>
              move.token === num &&
              (move.serial === serial || (move.serial === ALL_SERIALS && wasInTreasury(entry.timestamp))),
          )
          .map((move) => ({ ...move, entry })),
      );
      const { rows, links } = pageByTime(query, {
        items: moves,
        keyOf: ({ entry }) => entry.timestamp,
        range: view.times(query),
      });
      const transactions = rows.map(({ entry, from, to, approval = false }) => ({
        consensus_timestamp: formatTimestamp(entry.timestamp),
        is_approval: approval,
        nonce: entry.nonce,
        receiver_account_id: idOrNull(to),
        sender_account_id: idOrNull(from),
        transaction_id: transactionIdJson(entry.id),
        type: entry.kind,
      }));
      return { transactions, links };
    },
  },
];
