import { expect } from 'chai';
import { until } from '../support/until.js';
import { sign } from '../support/wallet.js';
import { hex, useNetwork } from './network.js';

describe('reads of what the relay has sent and the mirror does not show yet', () => {
  const net = useNetwork({ settings: { READ_ONLY: 'false' } });
  afterEach(() => net.chain.releaseBlocks());

  it('count its nonce, show it without a block, report it to a filter, and then give its receipt', async () => {
    const [, bob, carol] = net.accounts;
    const { call } = net.relay;
    const { raw, hash } = sign(bob, { to: carol.address });
    const filter = await call('eth_newPendingTransactionFilter');
    net.chain.holdBlocks();
    await call('eth_sendRawTransaction', raw);

    expect(await call('eth_getTransactionCount', bob.address, 'pending')).to.equal('0x1');
    expect(await call('eth_getTransactionCount', bob.address, await call('eth_blockNumber'))).to.equal('0x0');
    expect(await call('eth_getTransactionByHash', hash)).to.include({ hash, from: bob.address, blockHash: null });
    expect(await call('eth_getTransactionReceipt', hash)).to.equal(null);
    expect(await call('eth_getFilterChanges', filter)).to.deep.equal([hash]);
    expect(await call('eth_getFilterChanges', filter)).to.deep.equal([]);

    net.chain.releaseBlocks();
    const { blockHash } = await until(() => call('eth_getTransactionReceipt', hash));
    expect(await call('eth_getTransactionByHash', hash)).to.include({ blockHash });
  });

  it('take back a rejection while the same bytes are pending again', async () => {
    const sender = net.chain.createAccount();
    const early = await net.send(sender, { to: sender.address, nonce: 1 });
    expect((await net.relay.error('eth_getTransactionReceipt', early.hash)).code).to.equal(-32003);

    await net.send(sender, { to: sender.address });
    net.chain.holdBlocks();
    await net.relay.call('eth_sendRawTransaction', early.raw);
    expect(await net.relay.call('eth_getTransactionReceipt', early.hash)).to.equal(null);

    await until(() => net.chain.nonceOf(sender.address) === 2n);
    const block = hex(net.chain.cutBlock());
    expect(await net.relay.call('eth_getTransactionReceipt', early.hash)).to.include({
      status: '0x1',
      blockNumber: block,
    });
  });
});
