import { entityId, formatTimestamp, parseEntityRef } from '../ledger/encoding.js';
import { expiryAfter, TREASURY } from '../ledger/state.js';
import { found, invalid, MirrorError } from './mirror-error.js';
import type { Route } from './view.js';

const SUPPLY = '1000000000000000';
const KEYS = ['admin', 'fee_schedule', 'freeze', 'kyc', 'metadata', 'pause', 'supply', 'wipe'];

export const TOKEN_ROUTES: Route[] = [
  {
    path: '/tokens/*',
    parameters: ['timestamp'],
    answer({ view, query, parts: [id = ''] }) {
      const num = parseEntityRef(id);
      if (typeof num !== 'number') throw invalid('tokenid');
      const { state } = view.ledger;
      return tokenJson(num, found(state.hasToken(num, view.times(query).high) ? state.tokens.get(num) : undefined));
    },
  },
  {
    path: '/schedules/*',
    parameters: [],
    answer({ parts: [id = ''] }) {
      // The devnet has no schedules.
      throw typeof parseEntityRef(id) === 'number' ? new MirrorError(404, 'Not found') : invalid('scheduleid');
    },
  },
];

function tokenJson(num: number, createdAt: bigint): object {
  const created = formatTimestamp(createdAt);
  return {
    ...Object.fromEntries(KEYS.map((name) => [`${name}_key`, null])),
    auto_renew_account: null,
    auto_renew_period: null,
    created_timestamp: created,
    custom_fees: { created_timestamp: created, fixed_fees: [], fractional_fees: [] },
    decimals: '6',
    deleted: false,
    expiry_timestamp: expiryAfter(createdAt),
    freeze_default: false,
    initial_supply: SUPPLY,
    max_supply: '0',
    memo: '',
    metadata: '',
    modified_timestamp: created,
    name: `Devnet token ${num}`,
    pause_status: 'NOT_APPLICABLE',
    supply_type: 'INFINITE',
    symbol: 'DEV',
    token_id: entityId(num),
    total_supply: SUPPLY,
    treasury_account_id: entityId(TREASURY),
    type: 'FUNGIBLE_COMMON',
  };
}
