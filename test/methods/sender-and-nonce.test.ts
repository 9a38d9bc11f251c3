import { expect } from 'chai';
import { sign, stranger } from '../support/wallet.js';
import { useAlteringMirror } from './altering-mirror.js';
import { hex, useNetwork } from './network.js';

describe('eth_getTransactionBySenderAndNonce', () => {
  const net = useNetwork({ settings: { READ_ONLY: 'false', USE_ASYNC_TX_PROCESSING: 'true' } });
  const altered = useAlteringMirror(net);
  const find = ({ address }, nonce, relay = net.relay) =>
    relay.call('eth_getTransactionBySenderAndNonce', address, hex(nonce));
  const sent = [];
  let sender;

  before(async () => {
    sender = net.accounts[1];
    for (let count = 0; count < 210; count++) {
      net.devnet.controls.advanceClock(count % 50 === 0 ? 86_400_000 : 1000);
      sent.push(await net.send(sender, { to: net.accounts[2].address }));
    }
  });

  it('finds a transaction anywhere in a long history, with a bounded search', async () => {
    for (const nonce of [0, 9, 109, 110, 209]) {
      const requests = await net.mirrorCalls(() => find(sender, nonce));
      expect(requests.filter((request) => request.includes('from=')).length).to.be.within(1, 25);
      expect(await find(sender, nonce)).to.deep.equal(
        await net.relay.call('eth_getTransactionByHash', sent[nonce].hash),
      );
    }
  });

  it('finds the transaction that ran and failed, and not one that was rejected', async () => {
    const from = net.chain.createAccount();
    const failed = await net.invoke('fail', [0], { from });
    await net.send(from, { to: from.address, nonce: 0 });
    await net.send(from, { to: from.address, nonce: 5 });
    expect(await find(from, 0)).to.include({ hash: failed.hash, blockNumber: failed.block });
    expect(await find(from, 5)).to.equal(null);
  });

  it('gives null for an unused nonce, an unknown account and a contract', async () => {
    expect(await find(sender, sent.length)).to.equal(null);
    expect(await find(stranger(), 0)).to.equal(null);
    expect(await find(net.probe, 0)).to.equal(null);
  });

  it('gives null at once for a nonce that no transaction used', async () => {
    altered.mirror.alter = ({ json }) => {
      json.results &&= json.results.filter(({ hash }) => hash !== sent[200].hash);
    };
    const requests = await net.mirrorCalls(async () => expect(await find(sender, 200, altered.relay)).to.equal(null));
    expect(requests.filter((request) => request.includes('from='))).to.have.length(1);
  });

  it('gives a queued transaction without a block', async () => {
    const from = net.chain.createAccount();
    const { raw, hash } = sign(from, { to: sender.address, nonce: 1 });
    await net.relay.call('eth_sendRawTransaction', raw);
    expect(await find(from, 1)).to.include({ hash, blockHash: null });
    expect(await find(from, 0)).to.equal(null);
  });
});
