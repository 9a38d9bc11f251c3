import { formatTimestamp } from '../../engine/formats/encoding.js';
import { whenLoaded } from '../../engine/state/state-source.js';
import { parseAccountRef } from '../mirror/entities.js';
import { found } from '../mirror/http/mirror-error.js';
import { type ForkHandler, without } from './fork-request.js';
import { listBlocks, listByTime, LOGS, MESSAGES, RESULTS, REWARDS, TRANSACTIONS } from './joined-lists.js';
import {
  blockByRef,
  contractCall,
  describeBlock,
  localOr,
  remoteRecord,
  remoteTrace,
  stateRoute,
  transactionsById,
} from './past-records.js';
import { textOf } from './remote-history.js';
import {
  ACCOUNTS,
  BALANCES,
  CONTRACTS,
  contractStorage,
  HOLDERS,
  NFT_APPROVALS,
  PENDING_AIRDROPS,
  SCHEDULES,
  stateList,
  TOKENS,
} from './state-lists.js';

/** Serves an account with its latest transactions, of which the older ones come from the remote mirror. */
const currentAccount: ForkHandler = async (request) => {
  const account = await request.local();
  if (!request.query.flag('transactions', true)) return account;
  const parameters = without(request.parameters, (name) => name === 'transactions');
  parameters.set('account.id', textOf(account.account));
  const local = (): ReturnType<ForkHandler> => Promise.resolve(account);
  return listByTime(TRANSACTIONS)({ ...request, path: 'transactions', parameters, local });
};

const account: ForkHandler = async (request) => {
  const json = await stateRoute('account', currentAccount)(request);
  // A mirror gives the current nonce even with a past timestamp. The remote network's current nonce is not the fork's.
  const ref = parseAccountRef(textOf(json.account));
  const current = ref === undefined ? undefined : await whenLoaded(() => request.view.account(ref));
  return { ...json, ethereum_nonce: current?.nonce ?? json.ethereum_nonce };
};

/** A fork cannot add up the balances of all accounts, so it shows the supply of HBAR at the fork's block. */
const supplyAtFork: ForkHandler = async ({ base, history }) =>
  found(await history.get(`network/supply?timestamp=lte:${formatTimestamp(base.time)}`, 'total_supply'));

/**
 * The mirror routes that need more than the local records and the state on a fork, by path. Every other route is
 * answered as on a devnet that is not a fork.
 */
export const FORK_ROUTES: Partial<Record<string, ForkHandler>> = {
  '/blocks': (request) => listBlocks(request, (block) => describeBlock(request, block)),
  '/blocks/*': blockByRef,
  '/transactions': listByTime(TRANSACTIONS),
  '/transactions/*': transactionsById,

  '/contracts': stateList(CONTRACTS),
  '/contracts/call': contractCall,
  '/contracts/results': listByTime(RESULTS),
  '/contracts/results/logs': listByTime(LOGS),
  '/contracts/results/*': localOr(remoteRecord('timestamp')),
  '/contracts/results/*/actions': localOr(remoteTrace('actions')),
  '/contracts/results/*/opcodes': localOr(remoteTrace('opcodes')),
  '/contracts/*': stateRoute('contract_id'),
  '/contracts/*/state': stateRoute('state', contractStorage),
  '/contracts/*/results': listByTime(RESULTS),
  '/contracts/*/results/logs': listByTime(LOGS),
  '/contracts/*/results/*': localOr(remoteRecord('timestamp')),

  '/accounts': stateList(ACCOUNTS),
  '/accounts/*': account,
  '/accounts/*/airdrops/pending': stateList(PENDING_AIRDROPS),
  '/accounts/*/rewards': listByTime(REWARDS),
  '/accounts/*/allowances/nfts': stateList(NFT_APPROVALS),
  '/balances': stateRoute('balances', stateList(BALANCES)),

  '/tokens': stateList(TOKENS),
  '/tokens/*': stateRoute('token_id'),
  '/tokens/*/balances': stateRoute('balances', stateList(HOLDERS)),
  '/tokens/*/nfts/*/transactions': listByTime(TRANSACTIONS),

  '/schedules': stateList(SCHEDULES),

  '/topics/*/messages': listByTime(MESSAGES),
  '/topics/*/messages/*': localOr(remoteRecord('consensus_timestamp')),
  '/topics/messages/*': localOr(remoteRecord('consensus_timestamp')),

  '/network/exchangerate': stateRoute('current_rate'),
  '/network/fees': stateRoute('fees'),
  '/network/supply': stateRoute('total_supply', supplyAtFork),
};
