import { expect } from 'chai';
import { parseTimestamp } from '../../src/hedera/timestamp.js';
import { hex, useNetwork } from './network.js';

const DAY_MS = 86_400_000;

// A sharded mirror searches only 60 days of a longer range of results, and can say that there is no more.
describe('a sender that is silent for months', () => {
  const net = useNetwork();
  const wait = (days) => net.devnet.controls.advanceClock(days * DAY_MS);

  async function expectShortRanges(work) {
    const lists = (await net.mirrorCalls(work)).filter((request) => /contracts\/results\?.*from=/.test(request));
    expect(lists).to.have.length.above(1);
    for (const request of lists) {
      const bounds = new URLSearchParams(request.split('?')[1]).getAll('timestamp');
      const [from, to] = bounds.map((bound) => parseTimestamp(bound.split(':')[1]));
      expect(to - from < BigInt(60 * DAY_MS) * 1_000_000n, request).to.equal(true);
    }
  }

  it('has its past nonce', async () => {
    const [alice, bob] = net.accounts;
    const { block, nonce } = await net.send(bob, { to: alice.address });
    wait(150);
    await net.send(bob, { to: alice.address });
    const count = (address) => net.relay.call('eth_getTransactionCount', address, block);
    await expectShortRanges(async () => expect(await count(bob.address)).to.equal(hex(nonce + 1)));

    const calls = await net.mirrorCalls(async () => expect(await count(net.probe.address)).to.equal('0x1'));
    expect(calls).to.have.length(2);
  });

  it('has the receipt of a revert that a much later replay hides', async () => {
    const { raw, hash, block } = await net.invoke('fail', [0]);
    wait(200);
    await net.chain.submitEthereum(raw);
    await expectShortRanges(async () => {
      expect(await net.relay.call('eth_getTransactionReceipt', hash)).to.include({ status: '0x0', blockNumber: block });
    });
  });
});
