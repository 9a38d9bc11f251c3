import { PrivateKey } from '@hiero-ledger/sdk';
import { expect } from 'chai';
import { HDNodeWallet } from 'ethers';
import { startDevnet } from '../../src/devnet/devnet.js';
import { until } from '../support/until.js';
import { HBAR, openHarness, rejection } from './harness.js';

const DAY_MS = 86_400_000;

describe('devnet: starting and blocks', () => {
  const opened = [];
  const open = async (options) => opened[opened.push(await openHarness(options)) - 1];
  const head = async (net) => (await net.get('/blocks?limit=1')).blocks[0];
  afterEach(() => Promise.all(opened.splice(0).map((net) => net.close())));

  it('funds the usual ten accounts, and an operator that is none of them', async () => {
    const { devnet, chain } = await open();
    const root = HDNodeWallet.fromPhrase(`${'test '.repeat(11)}junk`, '', "m/44'/60'/0'/0");
    const wallets = Array.from({ length: 10 }, (_, index) => root.deriveChild(index));
    expect(devnet.accounts.map(({ privateKey, address }) => [privateKey, address, chain.balanceOf(address)])).to.eql(
      wallets.map(({ privateKey, address }) => [privateKey, address.toLowerCase(), 10_000n * HBAR]),
    );
    const { privateKey, evmAddress, accountId } = devnet.operator;
    expect(`0x${PrivateKey.fromStringDer(privateKey).publicKey.toEvmAddress()}`).to.equal(evmAddress);
    expect([accountId, chain.balanceOf(evmAddress), chain.records()]).to.eql(['0.0.1001', 1_000_000n * HBAR, []]);
  });

  it('has another block 0 at each start, which can be old', async () => {
    const genesisTimeMs = Date.now() - 30 * DAY_MS;
    const nets = [await open({ genesisTimeMs }), await open({ genesisTimeMs })];
    const [first, second] = await Promise.all(nets.map((net) => net.get('/blocks/0')));
    expect(first.hash).not.to.equal(second.hash);
    expect(Math.round(first.timestamp.from * 1000)).to.equal(genesisTimeMs);
    expect((await head(nets[0])).timestamp.from * 1000).to.be.at.least(genesisTimeMs + 30 * DAY_MS - 1);
  });

  it('takes other ports only if told to', async () => {
    const { mirror, nodes } = await open();
    const ports = {
      mirrorPort: Number(new URL(mirror.url).port),
      consensusPort: Number(nodes[0].address.split(':')[1]),
    };
    for (const [name, port] of Object.entries(ports)) {
      expect((await rejection(startDevnet({ [name]: port }))).code).to.equal('EADDRINUSE');
    }
    const second = await open({ ...ports, anyPortIfTaken: true });
    expect(second.mirror.url).not.to.equal(mirror.url);
    expect(second.nodes[0].address).not.to.equal(nodes[0].address);
  });

  it('refuses options and controls that make no sense', async () => {
    expect((await rejection(startDevnet({ nodes: 0 }))).message).to.equal(
      "The devnet's nodes must be a whole number from 1 to 32, not 0",
    );
    const { chain, devnet, advanceClock } = await open();
    expect(() => advanceClock(-1)).to.throw('only moves forward');
    expect(() => chain.setExchangeRate(0)).to.throw('HBAR cannot cost 0 cents');
    expect(() => chain.createAccount({ evmAddress: devnet.accounts[0].address })).to.throw('already has an account');
    expect(() => chain.changeKey('0.0.99999')).to.throw('no account 0.0.99999');
  });

  it('closes an empty block while idle', async () => {
    const net = await open();
    await until(async () => (await head(net)).number > 0);
    expect(await head(net)).to.include({ count: 0, gas_used: 0 });
  });

  it('with a block time, has the receipt at once and the block later, on any chain id', async () => {
    const net = await open({ blockTimeMs: DAY_MS, chainId: 296 });
    for (const sender of net.devnet.accounts.slice(0, 2)) {
      expect(await net.statusOf(net.wrap(net.sign(sender, { to: sender.address })))).to.equal('SUCCESS');
    }
    expect((await head(net)).number).to.equal(0);
    net.advanceClock(1);
    expect(await head(net)).to.include({ number: 1, count: 2 });
  });

  it('is idle only after the delay, the block time and the lag', async () => {
    const net = await open({ blockTimeMs: 50 });
    const [sender] = net.devnet.accounts;
    net.chain.setConsensusDelay(50);
    net.mirror.setLag(50);
    await net.wrap(net.sign(sender, { to: sender.address })).execute(net.client);
    await net.idle();
    expect((await net.get(`/accounts/${sender.address}`)).ethereum_nonce).to.equal(1);
    net.chain.holdBlocks();
    const number = net.chain.cutBlock();
    net.chain.createAccount();
    await net.idle();
    expect((await head(net)).number).to.equal(number);
  });

  it('leaves no timer behind, even with work pending', async () => {
    const timers = () => process.getActiveResourcesInfo().filter((name) => name === 'Timeout').length;
    const before = timers();
    const net = await openHarness();
    const [sender] = net.devnet.accounts;
    net.chain.setConsensusDelay(DAY_MS);
    await net.wrap(net.sign(sender, { to: sender.address })).execute(net.client);
    const idle = net.idle();
    await net.close();
    await idle;
    await until(() => timers() <= before + 1);
    expect(net.chain.records()).to.eql([]);
  });
});
