import { expect } from 'chai';
import { cleanup } from '../support/cleanup.js';
import { until } from '../support/until.js';
import { GAS_PRICE, sign } from '../support/wallet.js';
import { hex, startNetwork } from './network.js';

describe('when the price has risen, and /network/fees still gives the old one', () => {
  const own = cleanup();

  for (const cdn of [false, true]) {
    it(`a send at eth_gasPrice succeeds${cdn ? ', also behind a CDN' : ''}`, async () => {
      const net = own(await startNetwork({ mirror: { staleFee: true, cdn } }));
      const [, sender, recipient] = net.accounts;
      net.chain.setExchangeRate(6, { afterMs: 30_000 });
      const relay = own(await net.startRelay({ READ_ONLY: 'false' }));
      expect(await relay.call('eth_gasPrice')).to.equal(hex(GAS_PRICE));

      net.devnet.controls.advanceClock(31_000);
      const { fees } = await (await fetch(`${net.mirror.url}/api/v1/network/fees`)).json();
      expect([fees[0].gas, net.chain.gasPriceTinybars()]).to.deep.equal([71, 142n]);
      const price = BigInt(await relay.call('eth_gasPrice'));
      expect(price).to.equal(2n * GAS_PRICE);

      const hash = await relay.call('eth_sendRawTransaction', sign(sender, { to: recipient.address, price }).raw);
      expect(await until(() => relay.call('eth_getTransactionReceipt', hash))).to.include({
        status: '0x1',
        effectiveGasPrice: hex(price),
      });
    });
  }
});
