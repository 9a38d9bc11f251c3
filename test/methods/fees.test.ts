import { expect } from 'chai';
import { createPublicClient, http } from 'viem';
import { GAS_PRICE, WEIBARS_PER_TINYBAR } from '../support/wallet.js';
import { hex, useNetwork } from './network.js';

describe('fees', () => {
  const net = useNetwork();
  afterEach(() => net.chain.setExchangeRate(12));
  const networkPrice = () => net.chain.gasPriceTinybars() * WEIBARS_PER_TINYBAR;

  it('follow a rise of the price at once, so that what clients choose is accepted', async () => {
    const [alice, bob] = net.accounts;
    expect(await net.relay.call('eth_gasPrice')).to.equal(hex(GAS_PRICE));
    net.chain.setExchangeRate(11.4);
    net.tick();
    expect(networkPrice() > GAS_PRICE).to.equal(true);
    expect(await net.relay.call('eth_gasPrice')).to.equal(hex(networkPrice()));
    expect(await net.relay.call('eth_baseFee')).to.equal(hex(networkPrice()));

    const history = await net.relay.call('eth_feeHistory', '0x1', 'latest', [50]);
    const offers = [
      BigInt(await net.relay.call('eth_gasPrice')),
      BigInt(history.baseFeePerGas.at(-1)),
      (await net.ethers().getFeeData()).maxFeePerGas,
      (await createPublicClient({ transport: http(net.relay.url) }).estimateFeesPerGas()).maxFeePerGas,
    ];
    for (const price of offers) expect((await net.send(alice, { to: bob.address, price })).status).to.equal('SUCCESS');
  });

  it('are not reused past the end of an exchange rate', async () => {
    net.chain.setExchangeRate(6, { afterMs: 60_000 });
    net.tick();
    const rates = await (await fetch(`${net.mirror.url}/api/v1/network/exchangerate`)).json();
    const { controls } = net.devnet;
    controls.advanceClock(1000 * rates.current_rate.expiration_time - controls.now() - 200);
    await net.relay.call('eth_gasPrice');
    controls.advanceClock(200);
    expect(await net.relay.call('eth_gasPrice')).to.equal(hex(2n * GAS_PRICE));
  });

  it('come from one head while the head moves', async () => {
    for (let count = 0; count < 3; count++) net.chain.cutBlock();
    net.mirror.inject({ delayMs: 20, count: Infinity });
    const mining = setInterval(() => net.chain.cutBlock(), 5);
    const history = await net.relay.call('eth_feeHistory', '0x3', 'latest', [25]).finally(() => clearInterval(mining));
    expect(history.baseFeePerGas).to.deep.equal(Array(4).fill(hex(GAS_PRICE)));
    expect(history.gasUsedRatio).to.have.length(3);
    expect(history.reward).to.deep.equal([['0x0'], ['0x0'], ['0x0']]);
  });

  it("agree with each block's base fee across a change of price, in few mirror calls", async () => {
    for (let count = 0; count < 150; count++) {
      if (count === 90) net.chain.setExchangeRate(6);
      net.chain.cutBlock();
    }
    const { blockNumber } = await net.invoke('store', [1], { price: networkPrice() });
    let history;
    const calls = await net.mirrorCalls(
      async () => (history = await net.relay.call('eth_feeHistory', 140, hex(blockNumber))),
    );
    expect(calls).to.have.length.below(20);
    expect(history)
      .to.have.keys('oldestBlock', 'baseFeePerGas', 'gasUsedRatio')
      .and.include({ oldestBlock: hex(blockNumber - 139) });

    const change = history.baseFeePerGas.indexOf(hex(2n * GAS_PRICE));
    expect(history.baseFeePerGas).to.deep.equal([
      ...Array(change).fill(hex(GAS_PRICE)),
      ...Array(141 - change).fill(hex(2n * GAS_PRICE)),
    ]);
    const other = net.own(await net.startRelay());
    for (const at of [change - 1, change, 139]) {
      const block = await other.call('eth_getBlockByNumber', hex(blockNumber - 139 + at), false);
      expect([block.baseFeePerGas, block.gasUsed / block.gasLimit]).to.deep.equal([
        history.baseFeePerGas[at],
        history.gasUsedRatio[at],
      ]);
    }
  });

  it('show a price that lasted only a few blocks in the middle of a history', async () => {
    const numbers = [12, 6, 12].flatMap((cents) => {
      net.chain.setExchangeRate(cents);
      return [net.chain.cutBlock(), net.chain.cutBlock(), net.chain.cutBlock()];
    });
    const count = numbers.at(-1) - numbers[0] + 1;
    const { baseFeePerGas } = await net.relay.call('eth_feeHistory', count, hex(numbers.at(-1)));
    const expected = [1n, 1n, 1n, 2n, 2n, 2n, 1n, 1n, 1n].map((factor) => hex(factor * GAS_PRICE));
    expect(numbers.map((number) => baseFeePerGas[number - numbers[0]])).to.deep.equal(expected);
  });

  it('are given for as many blocks as exist and are allowed', async () => {
    expect(await net.relay.call('eth_feeHistory', '0xffffffff', '0x1', [])).to.include({ oldestBlock: '0x0' });
    expect(await net.relay.call('eth_feeHistory', '0x0', 'latest')).to.deep.equal({
      oldestBlock: '0x0',
      baseFeePerGas: [],
      gasUsedRatio: [],
    });
    expect(await net.relay.error('eth_feeHistory', '0x1', '0xffffff')).to.deep.equal({
      code: -32000,
      message: 'request beyond head block',
    });
    expect((await net.relay.error('eth_feeHistory', '0x1', 'latest', [50, 10])).code).to.equal(-32602);
    const relay = net.own(await net.startRelay({ FEE_HISTORY_MAX_RESULTS: '1' }));
    expect(await relay.call('eth_feeHistory', '10', '0x1')).to.include({ oldestBlock: '0x1' });
  });
});
