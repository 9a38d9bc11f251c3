import { deepEqual, equal } from 'node:assert/strict';
import { verdict } from '../figures.js';

const atOnce = (count, work) => Promise.all(Array.from({ length: count }, work));

export const mirrorCallRows = {
  'mirror-calls': (stage) =>
    stage.withRelay({}, async (relay) => {
      const { net } = stage;
      // The budget's own reading of the operator's account goes on beside any request.
      const count = async (work) =>
        (await net.mirrorCalls(work)).filter((call) => !call.includes(net.devnet.operator.accountId)).length;
      const { number, hashes } = await stage.blockOf(100);

      const forBlock = await count(() =>
        atOnce(100, async () => {
          const { transactions } = await relay.call('eth_getBlockByNumber', number, true);
          deepEqual(transactions.map(({ hash }) => hash).sort(), hashes.toSorted());
        }),
      );
      const forReceipts = await count(() =>
        atOnce(100, async (_, index) =>
          equal((await relay.call('eth_getTransactionReceipt', hashes[index])).status, '0x1'),
        ),
      );
      // With its connections open, a burst arrives as one.
      await atOnce(200, () => relay.call('eth_chainId'));
      const forBalances = await count(() =>
        atOnce(200, () => relay.call('eth_getBalance', net.accounts[9].address, 'latest')),
      );
      return [
        `${forBlock} for 100 clients of a new block, ${verdict(forBlock, 9)}`,
        `${forReceipts} for its receipts, ${verdict(forReceipts, 0)}`,
        `${forBalances} for 200 equal balance reads, ${verdict(forBalances, 2)}`,
      ].join('; ');
    }),
};
