import { deepEqual } from 'node:assert/strict';
import { NOTE, hex, startNetwork, word } from '../../methods/network.js';
import { settingsFor } from '../../support/relay.js';
import { show, verdict } from '../figures.js';

const PUBLIC_RATE = 50;
/** In every block without a match, so that the blocks with one are too far apart to share a query. */
const OTHER_TRANSACTIONS = 3;

/** A devnet of its own, with so many blocks of 2 s. `matches` of them have a log, in their first transaction or second. */
async function withHistory({ blocks, matches, isFirst }, work) {
  const net = await startNetwork();
  try {
    const [alice, bob] = net.accounts;
    const parties = { from: alice.address, to: bob.address, amount: 1n };
    const { tokenId } = net.chain.transferToken(parties);
    const every = Math.floor(blocks / matches);
    const [hashes, numbers] = [[], []];
    net.chain.holdBlocks();
    for (let block = 0; block < blocks; block++) {
      if (block % every === every - 1 && hashes.length < matches) {
        if (!isFirst) await net.send(bob, { to: alice.address, gasLimit: 21_000 });
        hashes.push((await net.invoke('note', [1, 1])).hash);
      } else {
        for (let count = 0; count < OTHER_TRANSACTIONS; count++) net.chain.transferToken({ ...parties, tokenId });
      }
      numbers.push(net.chain.cutBlock());
      net.devnet.controls.advanceClock(2000);
    }
    const range = { fromBlock: hex(numbers[0]), toBlock: hex(numbers.at(-1)) };
    return await work({ net, hashes, filter: { ...range, address: net.probe.address, topics: [NOTE, word(1)] } });
  } finally {
    await net.close();
  }
}

/** One search, by a new relay that keeps to the public mirror's rate. */
function search(stage, { net, hashes, filter }, settings = {}) {
  const own = {
    ...settingsFor(net.devnet),
    MIRROR_NODE_URL: `${net.mirror.url};rate=${PUBLIC_RATE}`,
    READ_ONLY: 'true',
  };
  return stage.withRelay({ ...own, ...settings }, async (relay) => {
    const startMs = performance.now();
    const calls = await net.mirrorCalls(async () => {
      const logs = await relay.call('eth_getLogs', filter);
      deepEqual(
        logs.map(({ transactionHash }) => transactionHash),
        hashes,
      );
    });
    return { calls: calls.length, text: `${calls.length} calls in ${show((performance.now() - startMs) / 1000)} s` };
  });
}

const row = (history, maxCalls) => (stage) =>
  withHistory(history, async (made) => {
    const contiguous = await search(stage, made);
    const asMirror = await search(stage, made, { TRANSACTION_INDEXES: 'mirror' });
    return `${contiguous.text}, ${verdict(contiguous.calls, maxCalls)}; with the mirror's indexes ${asMirror.text}`;
  });

export const logSearchRows = {
  'logs-first': row({ blocks: 10_000, matches: 500, isFirst: true }, 150),
  'logs-later': row({ blocks: 10_000, matches: 500, isFirst: false }, 650),
  'logs-day': row({ blocks: 43_200, matches: 1000, isFirst: false }, 1450),
};
