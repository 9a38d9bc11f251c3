import { expect } from 'chai';
import { startDevnet } from '../../src/devnet/devnet.js';
import { cleanup } from '../support/cleanup.js';
import { startRedis } from '../support/redis.js';
import { startRelay } from '../support/relay.js';
import { until } from '../support/until.js';
import { sign } from '../support/wallet.js';

const COUNT = 'hbar-relay:v1:298:{pool}:followers';

describe('the rate of series', () => {
  const own = cleanup();

  it('is one for all replicas, and holds back no first in line', async () => {
    const [devnet, redis] = (await Promise.all([startDevnet(), startRedis()])).map(own);
    const settings = { REDIS_URL: redis.url, USE_ASYNC_TX_PROCESSING: true };
    const relays = (await Promise.all([0, 1].map(() => startRelay(devnet, settings)))).map(own);
    const { chain, nodes } = devnet.controls;
    const submitted = () => nodes[0].submissions().length;
    const send = (relay, from, nonce) =>
      relay.call('eth_sendRawTransaction', sign(from, { to: devnet.accounts[0].address, nonce }).raw);
    chain.setConsensusDelay(25_000);
    // A second that does not end, with room for three more.
    await redis.client.set(COUNT, 97);

    for (const nonce of [0, 1, 2, 3, 4])
      await Promise.all(relays.map((relay, index) => send(relay, devnet.accounts[1 + index], nonce)));
    await send(relays[0], devnet.accounts[3], 0);
    await until(async () => submitted() >= 6 && Number(await redis.client.get(COUNT)) > 104);
    expect(submitted(), 'three first in line, and three behind them').to.equal(6);

    await redis.client.del(COUNT);
    await until(() => submitted() === 11);
  });
});
