import { expect } from 'chai';
import { HBAR, WEIBARS_PER_TINYBAR, stranger } from '../support/wallet.js';
import { NOT_FOUND, alteringMirror } from './altering-mirror.js';
import { Probe, hex, useNetwork, word } from './network.js';

describe('state at a block', () => {
  const net = useNetwork();

  it('gives exact balances and nonces at every block, between and across snapshots', async () => {
    const [alice, bob] = net.accounts;
    const newcomer = stranger();
    const parties = [alice, bob, newcomer, net.probe].map(({ address }) => address);
    const value = HBAR * WEIBARS_PER_TINYBAR;
    const steps = [
      () => net.send(alice, { to: bob.address, value }),
      () => net.send(bob, { to: newcomer.address, value: 5n * value }),
      () => net.invoke('fail', [0]),
      () => net.send(alice, { to: bob.address, nonce: 999 }),
      () => net.invoke('store', [1], { from: newcomer, value }),
      () => net.invoke('pay', [newcomer.address], { value }),
      // A sponsored call moves none of its sender's money.
      () => net.invoke('store', [2], { from: bob, price: 0n, sponsor: { maxGasAllowanceTinybars: HBAR } }),
      () => {
        net.chain.grantStakingReward(bob.address, 123n);
        return net.invoke('fail', [0], { sponsor: { payer: bob.accountId } });
      },
      () => net.invoke('spawn', [word(1)]),
      () => net.send(newcomer, { to: alice.address, value }),
    ];
    const history = [];
    for (const step of steps) {
      const { block } = await step();
      history.push({
        block,
        state: parties.map((party) =>
          [net.chain.balanceOf(party) * WEIBARS_PER_TINYBAR, net.chain.nonceOf(party)].map(hex),
        ),
      });
      net.devnet.controls.advanceClock(7 * 60_000);
    }
    history.push({ ...history.at(-1), block: 'latest' });

    for (const { block, state } of history) {
      const ask = (party) =>
        Promise.all(
          ['eth_getBalance', 'eth_getTransactionCount'].map((method) => net.relay.call(method, party, block)),
        );
      expect(await Promise.all(parties.map(ask)), `block ${block}`).to.deep.equal(state);
    }
  });

  it('refuses a past balance that it cannot work out, and never passes off a snapshot', async () => {
    const [alice, bob] = net.accounts;
    const { block } = await net.send(alice, { to: bob.address });
    await net.send(alice, { to: bob.address });
    for (let page = 1; page <= 100; page++) {
      const links = { next: `/api/v1/transactions?timestamp=lt:${1000 - page}` };
      net.mirror.inject({ status: 200, body: JSON.stringify({ transactions: [], links }), path: 'transactions?' });
    }
    expect(await net.relay.error('eth_getBalance', alice.address, block)).to.deep.equal({
      code: -32000,
      message: `historical state is not available: ${alice.address} has more than 100 pages of transactions around that block`,
    });
  });

  it('takes a block as a tag, a number, a hash or an EIP-1898 object', async () => {
    const { block } = await net.invoke('store', [41]);
    await net.invoke('store', [42]);
    const { hash } = await net.relay.call('eth_getBlockByNumber', block, false);
    const stored = (...at) => net.relay.call('eth_getStorageAt', net.probe.address, '0x0', ...at);
    for (const at of [block, hash, { blockNumber: block }, { blockHash: hash, requireCanonical: true }]) {
      expect(await stored(at)).to.equal(word(41));
    }
    for (const at of [[], ['latest'], ['pending'], ['safe'], ['finalized'], [{ blockNumber: 'latest' }]]) {
      expect(await stored(...at)).to.equal(word(42));
    }
    expect(await stored('earliest')).to.equal(word(0));
    expect(await net.relay.error('eth_getBalance', net.probe.address, '0xffffff')).to.deep.equal({
      code: -32000,
      message: 'header not found',
    });
    expect(await net.relay.error('eth_getCode', net.probe.address, word(1))).to.deep.equal({
      code: -32000,
      message: 'header for hash not found',
    });
  });

  it('gives code from its deployment on, and a marker for tokens and system contracts', async () => {
    const code = (address, block = 'latest') => net.relay.call('eth_getCode', address, block);
    const [alice, bob] = net.accounts;
    const deployed = await code(net.probe.address, net.probe.block);
    expect(deployed).to.have.length.above(1000);
    expect(Probe.bytecode).to.contain(deployed.slice(2));
    expect(await code(net.probe.address, hex(net.probe.blockNumber - 1))).to.equal('0x');
    expect(await code(alice.address)).to.equal('0x');

    const { tokenAddress } = net.chain.transferToken({ from: alice.address, to: bob.address, amount: 1n });
    expect(await code(tokenAddress)).to.equal(`0xef0100${'167'.padStart(40, '0')}`);
    expect(await code(tokenAddress, '0x0')).to.equal('0x');
    expect(await code(`0x${'167'.padStart(40, '0')}`)).to.equal('0xfe');
  });

  async function alteredRelay(alter) {
    const mirror = Object.assign(net.own(await alteringMirror(net.mirror.url)), { alter });
    return net.own(await net.startRelay({ MIRROR_NODE_URL: mirror.url }));
  }

  it("gives an account's delegation as its code, as of the block", async () => {
    const [alice, bob] = net.accounts;
    const { consensusTimestamp, block, blockNumber } = await net.send(alice, { to: bob.address });
    const relay = await alteredRelay(({ path, json }) => {
      const at = /timestamp=lte:([\d.]+)/.exec(path)?.[1] ?? consensusTimestamp;
      if (json.evm_address !== alice.address) return;
      json.delegation_address = at >= consensusTimestamp ? net.probe.address : '0x';
    });
    const codes = await Promise.all(
      ['latest', block, hex(blockNumber - 1)].map((at) => relay.call('eth_getCode', alice.address, at)),
    );
    const delegation = `0xef0100${net.probe.address.slice(2)}`;
    expect(codes).to.deep.equal([delegation, delegation, '0x']);
  });

  it('gives the code of a contract whose address a deleted one has had too', async () => {
    const relay = await alteredRelay(({ path, json }) => {
      if (path.startsWith('accounts/')) json.key = { _type: 'ProtobufEncoded', key: '0a0318f407' };
      return path === `contracts/${net.probe.address}` ? NOT_FOUND : undefined;
    });
    expect(await relay.call('eth_getCode', net.probe.address)).to.equal(
      await net.relay.call('eth_getCode', net.probe.address),
    );
  });

  it('gives 1 for a contract whose nonce is null, and 0 for such an account', async () => {
    const { block } = await net.invoke('store', [1]);
    const relay = await alteredRelay(({ json }) => void Object.assign(json, { nonce: null, ethereum_nonce: null }));
    for (const at of ['latest', block]) {
      expect(await relay.call('eth_getTransactionCount', net.probe.address, at)).to.equal('0x1');
      expect(await relay.call('eth_getTransactionCount', net.accounts[9].address, at)).to.equal('0x0');
    }
  });

  it('gives zeros for an address without an account', async () => {
    const longZero = (digits) => `0x${digits.padStart(40, '0')}`;
    for (const address of [
      stranger().address,
      longZero('0'),
      longZero('ffffff'),
      longZero('f'.repeat(16)),
      longZero('f'.repeat(40)),
    ]) {
      for (const block of ['latest', '0x1']) {
        const answers = await Promise.all([
          net.relay.call('eth_getBalance', address, block),
          net.relay.call('eth_getTransactionCount', address, block),
          net.relay.call('eth_getCode', address, block),
          net.relay.call('eth_getStorageAt', address, '0x0', block),
        ]);
        expect(answers).to.deep.equal(['0x0', '0x0', '0x', word(0)]);
      }
    }
  });
});
