import { expect } from 'chai';
import { expectConsistent } from '../../methods/expect-consistent.js';
import { useNetwork } from '../../methods/network.js';

describe('a block of 3,000 transactions', () => {
  const net = useNetwork();

  it('is served whole, from one pass over its pages', async function () {
    this.timeout(300_000);
    const hashes = [];
    const number = await net.inOneBlock(async () => {
      for (let count = 0; count < 3000; count++) {
        const [from, to] = [net.accounts[count % 10], net.accounts[(count + 1) % 10]];
        hashes.push((await net.send(from, { to: to.address, gasLimit: 21_000 })).hash);
      }
    });
    let shown;
    const calls = await net.mirrorCalls(async () => (shown = await expectConsistent(net.relay, number)));
    expect(shown.block.transactions.map(({ hash }) => hash)).to.deep.equal(hashes);
    // Thirty pages of results, the header, the logs and the gas price.
    expect(calls).to.have.length(33);
  });
});
