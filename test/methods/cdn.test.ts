import { expect } from 'chai';
import sinon from 'sinon';
import { HBAR, WEIBARS_PER_TINYBAR, sign } from '../support/wallet.js';
import { hex, useNetwork, word } from './network.js';

describe('behind a CDN', () => {
  const net = useNetwork({ network: { mirror: { cdn: true } } });
  const value = HBAR * WEIBARS_PER_TINYBAR;
  const receiptOf = ({ hash }) => net.relay.call('eth_getTransactionReceipt', hash);

  // With the clock stopped no copy expires, however slow the machine.
  beforeEach(() => {
    const clock = sinon.useFakeTimers({ now: Date.now(), toFake: ['Date'] });
    net.own({ close: () => clock.restore() });
  });

  it('gives the state that follows a receipt, while another client polls the same state', async () => {
    const [alice, bob] = net.accounts;
    const state = (block) =>
      Promise.all([
        net.relay.call('eth_getBalance', bob.address, block),
        net.relay.call('eth_getTransactionCount', alice.address, block),
        net.relay.call('eth_getStorageAt', net.probe.address, '0x0', block),
      ]);
    for (const round of [1, 2, 3]) {
      await state('latest');
      await net.send(alice, { to: bob.address, value });
      const { blockNumber } = await receiptOf(await net.invoke('store', [round]));
      const balance = net.chain.balanceOf(bob.address) * WEIBARS_PER_TINYBAR;
      const expected = [hex(balance), hex(net.chain.nonceOf(alice.address)), word(round)];
      expect(await state(blockNumber)).to.deep.equal(expected);
      expect(await state('latest')).to.deep.equal(expected);
    }
  });

  it('finds a transaction by its nonce once its receipt has been served', async () => {
    const [alice, bob] = net.accounts;
    await net.relay.call('eth_blockNumber');
    const sent = await net.send(alice, { to: bob.address, value });
    await receiptOf(sent);
    const found = await net.relay.call('eth_getTransactionBySenderAndNonce', alice.address, hex(sent.nonce));
    expect(found?.hash).to.equal(sent.hash);
  });

  it('gives the receipt of bytes that ran after their rejection was asked for', async () => {
    const [alice, bob] = net.accounts;
    const signed = sign(alice, { to: bob.address, nonce: Number(net.chain.nonceOf(alice.address)) });
    net.chain.failAtConsensus('THROTTLED_AT_CONSENSUS');
    await net.chain.submitEthereum(signed.raw);
    expect((await net.relay.error('eth_getTransactionReceipt', signed.hash)).data).to.include({
      hederaStatus: 'THROTTLED_AT_CONSENSUS',
    });

    const { blockNumber } = await net.chain.submitEthereum(signed.raw);
    const kept = await (await fetch(`${net.mirror.url}/api/v1/contracts/results/${signed.hash}?hbar=false`)).json();
    expect(kept.result).to.equal('THROTTLED_AT_CONSENSUS');
    expect(await receiptOf(signed)).to.include({ status: '0x1', blockNumber: hex(blockNumber) });
  });

  it("gives a token transfer's receipt once its block is known, though it was asked for too early", async () => {
    const [alice, bob] = net.accounts;
    net.chain.holdBlocks();
    const transfer = net.chain.transferToken({ from: alice.address, to: bob.address, amount: 1n });
    expect(await receiptOf(transfer).finally(() => net.chain.releaseBlocks())).to.equal(null);
    const { block } = await net.invoke('store', [1]);
    await net.relay.call('eth_getBlockByNumber', block, false);
    expect(await receiptOf(transfer)).to.include({ status: '0x1', to: transfer.tokenAddress });
  });
});
