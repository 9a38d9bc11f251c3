// Serves the lists of current state that a fork cannot build by looking up single values, such as the list of all
// tokens or of a token's holders. The remote mirror's list supplies only the ids of the rows. Each row's contents are
// then read from the fork's own state, so they are as of the fork's block, plus any local changes.

import { entityId, formatTimestamp, word } from '../../engine/formats/encoding.js';
import { airdropKey } from '../../engine/state/airdrop.js';
import { scheduleKey } from '../../engine/state/schedule.js';
import { whenLoaded } from '../../engine/state/state-source.js';
import { allowanceKey, relationKey, tokenKey } from '../../engine/state/token-tables.js';
import { parseEntityNum } from '../mirror/entities.js';
import { MirrorError } from '../mirror/http/mirror-error.js';
import { parseWord } from '../mirror/http/query.js';
import type { Listed } from '../mirror/view.js';
import { type ForkHandler, type ForkRequest, isLocalEntity, without } from './fork-request.js';
import { type Json, textOf } from './remote-history.js';

const MAX_REMOTE_PAGES = 20;

interface StateList {
  /** The field of the response that holds the rows. */
  member: string;
  keyOf: (row: Json, request: ForkRequest) => Listed;
  /** The field of a row that holds the entity id by which the list is sorted. If omitted, every remote page is read. */
  sortField?: string;
  order: 'asc' | 'desc';
  /** The query parameters that filter by values which may have changed since the fork's block. */
  localFilters?: string[];
}

const numOf = (id: unknown): number => Number(parseEntityNum(textOf(id)) ?? -1);

export const ACCOUNTS: StateList = {
  member: 'accounts',
  keyOf: (row) => numOf(row.account),
  sortField: 'account',
  order: 'asc',
  localFilters: ['account.balance'],
};

export const BALANCES: StateList = { ...ACCOUNTS, member: 'balances', order: 'desc', localFilters: ['timestamp'] };

export const CONTRACTS: StateList = {
  member: 'contracts',
  keyOf: (row) => numOf(row.contract_id),
  sortField: 'contract_id',
  order: 'desc',
};

export const SCHEDULES: StateList = {
  member: 'schedules',
  keyOf: (row) => scheduleKey(numOf(row.schedule_id)),
  sortField: 'schedule_id',
  order: 'asc',
};

export const TOKENS: StateList = {
  member: 'tokens',
  keyOf: (row) => tokenKey(numOf(row.token_id)),
  sortField: 'token_id',
  order: 'asc',
};

export const HOLDERS: StateList = {
  member: 'balances',
  keyOf: (row, { parts }) => relationKey({ account: numOf(row.account), token: numOf(parts[0]) }),
  sortField: 'account',
  order: 'desc',
  localFilters: ['account.balance', 'account.publickey', 'timestamp'],
};

export const NFT_APPROVALS: StateList = {
  member: 'allowances',
  keyOf: (row) => allowanceKey({ owner: numOf(row.owner), spender: numOf(row.spender), token: numOf(row.token_id) }),
  order: 'asc',
};

export const PENDING_AIRDROPS: StateList = {
  member: 'airdrops',
  keyOf: (row) =>
    airdropKey({
      sender: numOf(row.sender_id),
      receiver: numOf(row.receiver_id),
      token: numOf(row.token_id),
      serial: row.serial_number ? BigInt(textOf(row.serial_number)) : undefined,
    }),
  sortField: 'sender_id',
  order: 'asc',
};

/** Returns a handler that reads pages of the remote list until the local route can fill its own page. */
export function stateList({ member, keyOf, sortField, order, localFilters = [] }: StateList): ForkHandler {
  return async (request) => {
    const { path, query, view, history, parts } = request;
    // This also validates the query.
    let answer = await request.local();
    if (isLocalEntity(request, parts[0])) return answer;

    // If the request names its accounts, look them up directly. The remote list could miss one of them, such as an
    // account that has dissociated from the token since the fork's block.
    if (sortField === 'account' && query.uses('account.id', 'eq')) {
      const nums = query.values('account.id', (text) => view.accountNum(text));
      return request.local(view.including(nums.map((num) => keyOf({ account: entityId(Number(num)) }, request))));
    }

    const keys: Listed[] = [];
    const sign = query.order(order) === 'asc' ? 1 : -1;
    let parameters = without(request.parameters, (name) => localFilters.includes(name));
    for (let pages = 0; pages < MAX_REMOTE_PAGES; pages++) {
      const { rows, next } = await history.page(path, parameters, member);
      const added = rows.map((row) => keyOf(row, request));
      await Promise.all(
        added.map((key) => whenLoaded(() => (typeof key === 'number' ? view.account(key) : view.row(key)))),
      );
      keys.push(...added);
      answer = await request.local(view.including(keys));

      // The page is final if it is full, and it ends within the part of the remote list that has been read.
      const last = (answer[member] as Json[])[query.limit() - 1];
      const isFinal =
        last && sortField && rows.length > 0 && sign * (numOf(rows.at(-1)?.[sortField]) - numOf(last[sortField])) >= 0;
      if (!next || isFinal) return answer;
      parameters = next;
    }
    throw new MirrorError(501, `A fork reads at most ${MAX_REMOTE_PAGES} remote pages for one page of this list`);
  };
}

/** Serves a contract's storage. The remote mirror can list storage as of a past time, so this list is exact. */
export async function contractStorage(request: ForkRequest): Promise<Json> {
  const { parameters, query, view, base, history, parts } = request;
  const local = await request.local();
  const contract = view.account(view.contractNum(parts[0]));
  if (!contract || contract.createdAt > base.time) return local;

  const written = local.state as Json[];
  if (query.uses('slot', 'eq')) {
    // Read named slots through the state, which shares its cache with the EVM.
    const slots = [...new Set(query.values('slot', parseWord).map(word))].sort();
    const rowOf = async (slot: string): Promise<Json[]> => {
      const row = written.find((one) => one.slot === slot);
      const value = row ? undefined : await whenLoaded(() => base.slot(contract.num, slot));
      if (value === undefined) return row ? [row] : [];
      const { address, num } = contract;
      return [{ address, contract_id: entityId(num), timestamp: formatTimestamp(base.time), slot, value }];
    };
    return { ...local, state: (await Promise.all(slots.map(rowOf))).flat() };
  }

  const atFork = without(parameters, (name) => name === 'timestamp');
  atFork.append('timestamp', `lte:${formatTimestamp(base.time)}`);
  const remote = await history.page(`contracts/${entityId(contract.num)}/state`, atFork, 'state');
  const bySlot = new Map([...remote.rows, ...written].map((row) => [word(parseWord(textOf(row.slot)) ?? 0n), row]));
  const [order, limit] = [query.order('asc'), query.limit()];
  const slots = order === 'asc' ? [...bySlot.keys()].sort() : [...bySlot.keys()].sort().reverse();
  const last = slots[limit - 1];
  return {
    state: slots.slice(0, limit).map((slot) => bySlot.get(slot)),
    links: { next: last === undefined ? null : query.link(order, [{ name: 'slot', value: last }]) },
  };
}
