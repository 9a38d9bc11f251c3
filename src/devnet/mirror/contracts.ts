import { entityId, formatTimestamp, hex, NANOS_PER_SECOND, word } from '../../engine/formats/encoding.js';
import { lifetimeOf } from '../../engine/operations/account-settings.js';
import type { History } from '../../engine/state/history.js';
import { type Account, associationLimitOf, isDeleted } from '../../engine/state/account.js';
import { keyJson } from './entities.js';
import { found } from './http/mirror-error.js';
import { page } from './http/page.js';
import { parseWord } from './http/query.js';
import type { Route } from './view.js';

const LAST_SLOT = 2n ** 256n - 1n;

export const CONTRACT_ROUTES: Route[] = [
  {
    path: '/contracts/*',
    parameters: ['timestamp'],
    answer({ view, query, parts: [id] }) {
      const account = found(view.contract(id, view.times(query).high));
      const { initCode, code } = found(account.contract);
      return { ...contractJson(account), bytecode: hex(initCode), runtime_bytecode: hex(code) };
    },
  },
  {
    path: '/contracts/*/state',
    parameters: ['limit', 'order', 'slot', 'timestamp'],
    answer({ view, query, parts: [id] }) {
      const contract = view.account(view.contractNum(id));
      const storage = view.ledger.state.storage.get(contract?.num ?? -1) ?? new Map<string, History<string>>();
      const at = view.times(query).high;
      const named = query.uses('slot', 'eq') ? new Set(query.values('slot', parseWord).map(word)) : undefined;
      const { rows, links } = page(query, {
        items: [...(named ?? storage.keys())].sort(),
        keyOf: BigInt,
        range: named ? undefined : query.range('slot', parseWord, LAST_SLOT),
        keep: (slot) => storage.get(slot)?.at(at) !== undefined,
        order: 'asc',
        cursor: (last) => [{ name: 'slot', value: last }],
      });
      const state = rows.map((slot) => {
        const { num, address } = found(contract);
        const { since, value } = found(storage.get(slot)?.at(at));
        return { address, contract_id: entityId(num), timestamp: formatTimestamp(since), slot, value };
      });
      return { state, links: named ? { next: null } : links };
    },
  },
];

export function contractJson(account: Account): object {
  const { file, obtainer } = found(account.contract);
  const { expirySeconds, autoRenewSeconds, autoRenewAccount } = lifetimeOf(account);
  const idOf = (num?: number): string | null => (num ? entityId(num) : null);
  const created = formatTimestamp(account.createdAt);
  return {
    admin_key: keyJson(account.key),
    auto_renew_account: idOf(autoRenewAccount),
    auto_renew_period: autoRenewSeconds,
    contract_id: entityId(account.num),
    created_timestamp: created,
    deleted: isDeleted(account),
    evm_address: account.address,
    expiration_timestamp: formatTimestamp(expirySeconds * NANOS_PER_SECOND),
    file_id: idOf(file),
    max_automatic_token_associations: associationLimitOf(account),
    memo: account.memo,
    nonce: account.nonce,
    obtainer_id: idOf(obtainer),
    permanent_removal: obtainer === undefined ? null : false,
    proxy_account_id: null,
    timestamp: { from: created, to: null },
  };
}
