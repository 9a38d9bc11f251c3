import { expect } from 'chai';
import { JsonRpcProvider } from 'ethers';
import { createPublicClient, http } from 'viem';
import { stoppedClock, times, trafficFixture } from './relays.js';

describe('Ethereum clients at a request limit', () => {
  const fixture = trafficFixture();

  it('viem tries again by itself, with its key in the URL', async () => {
    const clock = stoppedClock();
    const relay = await fixture.relay({}, clock);
    const { key } = await relay.newKey({ limits: { ratePerSecond: 1 } });
    const statuses = [];
    const onFetchResponse = ({ status }) => {
      statuses.push(status);
      if (status === 429) clock.advance(1000);
    };
    const client = createPublicClient({ transport: http(`${relay.url}/key/${key}`, { onFetchResponse }) });
    expect([await client.getChainId(), await client.getChainId()]).to.deep.equal([298, 298]);
    expect(statuses).to.deep.equal([200, 429, 200]);
  });

  it('ethers keeps the answers of a batch that is refused in part', async () => {
    const relay = await fixture.relay({ TIER_2_RATE_LIMIT: 2 });
    const provider = new JsonRpcProvider(relay.url, 298, { staticNetwork: true });
    fixture.own({ close: () => provider.destroy() });
    const answers = await times(3, () => provider.send('eth_chainId', []).catch(({ error }) => error.code));
    expect(answers).to.deep.equal(['0x12a', '0x12a', -32005]);
  });
});
