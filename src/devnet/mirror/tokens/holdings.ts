import { entityId, formatTimestamp } from '../../../engine/formats/encoding.js';
import { type Allowance, HBAR, tokenKey } from '../../../engine/state/token-tables.js';
import { parseAccountRef, parseEntityNum } from '../entities.js';
import { found, invalid } from '../http/mirror-error.js';
import { checkSecondColumn, pageBy } from '../http/page.js';
import type { MirrorRequest, Route, View } from '../view.js';
import { flagJson, holderOf, nftJson } from './token-json.js';

const BY_TOKEN = { name: 'token.id', of: ({ token }: { token: number }) => token };

function accountOf({ view, parts: [text = ''] }: MirrorRequest): number {
  const ref = parseAccountRef(text);
  if (ref === undefined) throw invalid('idOrAliasOrEvmAddress');
  return found(view.account(ref)).num;
}

const isNft = (view: View, token: number): boolean => view.row(tokenKey(token))?.isNft === true;

function allowanceJson({ owner, spender, token, grantedAt }: Allowance, terms: object): object {
  const timestamp = { from: formatTimestamp(grantedAt), to: null };
  return {
    ...terms,
    owner: entityId(owner),
    spender: entityId(spender),
    timestamp,
    ...(token !== HBAR && { token_id: entityId(token) }),
  };
}

const amountJson = (allowance: Allowance): object =>
  allowanceJson(allowance, { amount: allowance.amount, amount_granted: allowance.granted });

export const HOLDING_ROUTES: Route[] = [
  {
    path: '/accounts/*/tokens',
    parameters: ['limit', 'order', 'token.id'],
    answer(request) {
      const { view, query } = request;
      const { rows, links } = pageBy(
        query,
        view.rows({ table: 'relations', group: accountOf(request) }),
        'asc',
        BY_TOKEN,
      );
      const tokens = rows.map((relation) => {
        const { decimals, keys } = found(view.row(tokenKey(relation.token)));
        return {
          automatic_association: relation.automatic,
          balance: relation.balance,
          created_timestamp: formatTimestamp(relation.createdAt),
          decimals,
          freeze_status: flagJson(keys.freeze, relation.frozen ? 'FROZEN' : 'UNFROZEN'),
          kyc_status: flagJson(keys.kyc, relation.kycGranted ? 'GRANTED' : 'REVOKED'),
          token_id: entityId(relation.token),
        };
      });
      return { tokens, links };
    },
  },
  {
    path: '/accounts/*/nfts',
    parameters: ['limit', 'order', 'serialnumber', 'spender.id', 'token.id'],
    answer(request) {
      const { view, query } = request;
      const [account, isSpender] = [accountOf(request), query.matcher('spender.id', parseEntityNum)];
      checkSecondColumn(query, { first: 'token.id', second: 'serialnumber' });
      const nfts = view
        .rows({ table: 'relations', group: account })
        .flatMap(({ token }) => view.rows({ table: 'nfts', group: token }))
        .filter((nft) => holderOf(view, nft) === account && isSpender(nft.spender));
      const { rows, links } = pageBy(query, nfts, 'desc', BY_TOKEN, {
        name: 'serialnumber',
        of: ({ serial }) => serial,
      });
      return { nfts: rows.map((nft) => nftJson(view, nft)), links };
    },
  },
  {
    path: '/accounts/*/allowances/crypto',
    parameters: ['limit', 'order', 'spender.id'],
    answer(request) {
      const given = request.view
        .rows({ table: 'allowances', group: accountOf(request) })
        .filter(({ token }) => token === HBAR);
      const { rows, links } = pageBy(request.query, given, 'desc', {
        name: 'spender.id',
        of: ({ spender }) => spender,
      });
      return { allowances: rows.map(amountJson), links };
    },
  },
  {
    path: '/accounts/*/allowances/tokens',
    parameters: ['limit', 'order', 'spender.id', 'token.id'],
    answer(request) {
      const { view, query } = request;
      checkSecondColumn(query, { first: 'spender.id', second: 'token.id' });
      const given = view
        .rows({ table: 'allowances', group: accountOf(request) })
        .filter(({ token }) => token !== HBAR && !isNft(view, token));
      const { rows, links } = pageBy(
        query,
        given,
        'asc',
        { name: 'spender.id', of: ({ spender }) => spender },
        BY_TOKEN,
      );
      return { allowances: rows.map(amountJson), links };
    },
  },
  {
    path: '/accounts/*/allowances/nfts',
    parameters: ['account.id', 'limit', 'order', 'owner', 'token.id'],
    answer(request) {
      const { view, query } = request;
      checkSecondColumn(query, { first: 'account.id', second: 'token.id' });
      const account = accountOf(request);
      const [own, other] = query.flag('owner', true)
        ? (['owner', 'spender'] as const)
        : (['spender', 'owner'] as const);
      const approvals = view
        .rows({ table: 'allowances' })
        .filter((one) => one[own] === account && isNft(view, one.token));
      const { rows, links } = pageBy(
        query,
        approvals,
        'asc',
        { name: 'account.id', of: (one) => one[other] },
        BY_TOKEN,
      );
      return { allowances: rows.map((one) => allowanceJson(one, { approved_for_all: true })), links };
    },
  },
];
