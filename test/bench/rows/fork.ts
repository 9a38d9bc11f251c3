import { equal } from 'node:assert/strict';
import { GAS, openLive } from '../../dev/fork/live.js';
import { hex } from '../../dev/node.js';

export const forkRows = {
  /** Counts the remote mirror's calls while a fork starts and swaps a native token, without and then with its cache. */
  async fork() {
    const live = await openLive();
    try {
      const forkBlockNumber = live.chain.cutBlock();
      const figures = [];
      for (const name of ['cold', 'warm']) {
        live.mirror.resetRequests();
        const node = await live.fork({ forkBlockNumber, accounts: 10 });
        try {
          const atStart = live.mirror.requests().length;
          const from = live.trader.address;
          await node.call('anvil_impersonateAccount', from);
          equal((await node.transact({ from, ...live.swap(live.gold, 10), gas: hex(GAS) })).status, '0x1');
          figures.push(`${name}: ${atStart} mirror calls to start, ${live.mirror.requests().length - atStart} to swap`);
        } finally {
          await node.close();
        }
      }
      return figures.join('; ');
    } finally {
      await live.close();
    }
  },
};
