import { formatTimestamp } from '../../engine/formats/encoding.js';
import { TREASURY } from '../../engine/state/state.js';
import { found, MirrorError } from './http/mirror-error.js';
import type { Route } from './view.js';

/** The routes behind an explorer's dashboard and its page of nodes. */
export const NETWORK_TOTAL_ROUTES: Route[] = [
  {
    path: '/network/supply',
    parameters: ['timestamp'],
    answer({ view, query }) {
      const at = view.times(query).high;
      const treasury = found(view.account(TREASURY, at));
      // Add the balances up, because a developer's edit of a balance changes the supply.
      const balances = view.ledger.state.accountNumbers().map((num) => view.account(num, at)?.balance ?? 0n);
      const total = balances.reduce((sum, balance) => sum + balance, 0n);
      return {
        released_supply: String(total - treasury.balance),
        timestamp: formatTimestamp(at),
        total_supply: String(total),
      };
    },
  },
  {
    path: '/network/stake',
    parameters: [],
    answer() {
      throw new MirrorError(404, 'Not Found', { detail: 'The devnet does not support staking rewards' });
    },
  },
  {
    path: '/network/registered-nodes',
    parameters: ['limit', 'order', 'registerednode.id', 'type'],
    // Registering a block node, a mirror or a relay is node administration, which the devnet's nodes refuse.
    answer: () => ({ registered_nodes: [], links: { next: null } }),
  },
];
