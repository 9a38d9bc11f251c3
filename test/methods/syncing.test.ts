import { expect } from 'chai';
import { until } from '../support/until.js';
import { useNetwork } from './network.js';

/** Makes the mirror's newest block this much older, as if the mirror had stopped importing. */
function fallBehind(net, ms) {
  net.mirror.setLag(3_600_000);
  net.devnet.controls.advanceClock(ms);
}

describe('eth_syncing', () => {
  describe('on a public network', () => {
    const net = useNetwork({ network: { chainId: 296 } });

    it('shows a mirror that is behind, until it has caught up', async () => {
      expect(await net.relay.call('eth_syncing')).to.equal(false);
      fallBehind(net, 10_000);
      expect(await net.relay.call('eth_syncing')).to.equal(false);

      fallBehind(net, 190_000);
      const progress = await net.relay.call('eth_syncing');
      const head = await net.relay.call('eth_blockNumber');
      expect(progress).to.have.all.keys('startingBlock', 'currentBlock', 'highestBlock');
      expect(progress).to.include({ startingBlock: head, currentBlock: head });
      expect(progress.highestBlock - head).to.be.within(100, 115);

      net.mirror.setLag(0);
      net.tick();
      await until(async () => (await net.relay.call('eth_syncing')) === false);
    });
  });

  describe('on a private network', () => {
    const net = useNetwork();

    it('is false however old the newest block is', async () => {
      fallBehind(net, 600_000);
      expect(await net.relay.call('eth_syncing')).to.equal(false);
    });
  });
});
