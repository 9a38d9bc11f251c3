import { setTimeout as sleep } from 'node:timers/promises';
import { expect } from 'chai';
import fc from 'fast-check';
import { GAS_PRICE, HBAR, WEIBARS_PER_TINYBAR, stranger } from '../support/wallet.js';
import { alteringMirror, NOT_FOUND, useAlteringMirror } from './altering-mirror.js';
import { hex, probeAbi, useNetwork } from './network.js';

const SETTLED_MS = 300_000;
const LOGS = /^contracts\/results\/logs/;
/** Init code that emits two logs which are alike, so that no bloom tells whether both are there. */
const TWO_EQUAL_LOGS = '0x5f5fa05f5fa0';

describe('a mirror answer that is missing, short or old', () => {
  const net = useNetwork();
  const altered = useAlteringMirror(net, { DEBUG_API_ENABLED: 'true' });
  const settle = () => net.devnet.controls.advanceClock(SETTLED_MS);
  const logCountOf = async (block) =>
    (await altered.relay.call('eth_getLogs', { fromBlock: block, toBlock: block })).length;

  for (const [age, wait] of Object.entries({ new: () => undefined, old: settle })) {
    it(`leaves no zero as the base fee of a block that is ${age}`, async () => {
      const { block } = await net.invoke('store', [1]);
      wait();
      altered.mirror.once(/^network\/fees\?timestamp/, () => NOT_FOUND);
      const baseFee = async () => (await altered.relay.call('eth_getBlockByNumber', block, false)).baseFeePerGas;
      expect([await baseFee(), await baseFee()]).to.deep.equal([hex(GAS_PRICE), hex(GAS_PRICE)]);
    });

    it(`loses no log of a block that is ${age}, when its list lacks the last one`, async () => {
      const { block } = await net.invoke('note', [1, 3]);
      wait();
      altered.mirror.once(LOGS, ({ json }) => void json.logs.pop());
      expect(await logCountOf(block)).to.equal(3);
    });
  }

  it('loses no log of a new block that is just like the one before it', async () => {
    const { block } = await net.send(net.accounts[0], { data: TWO_EQUAL_LOGS });
    altered.mirror.alter = ({ path, json }) => void (LOGS.test(path) && json.logs.pop());
    expect(await logCountOf(block)).to.equal(2);
  });

  it('is put right when the block settles, where nothing shows that it is short', async () => {
    const [alice, bob] = net.accounts;
    const block = await net.inOneBlock(() =>
      net.chain.transferToken({ from: alice.address, to: bob.address, amount: 1n }),
    );
    altered.mirror.once(LOGS, ({ json }) => void json.logs.pop());
    expect(await logCountOf(block)).to.equal(0);
    settle();
    expect(await logCountOf(block)).to.equal(1);
    settle();
    expect(await net.mirrorCalls(() => logCountOf(block))).to.deep.equal([]);
  });

  it('is not kept for good from a mirror that is ten minutes behind, and has only just shown the block', async () => {
    const [alice, bob] = net.accounts;
    const late = await net.devnet.controls.addMirror();
    const mirror = net.own(await alteringMirror(late.url));
    const relay = net.own(await net.startRelay({ MIRROR_NODE_URL: mirror.url }));
    late.setLag(2 * SETTLED_MS);
    const block = await net.inOneBlock(() =>
      net.chain.transferToken({ from: alice.address, to: bob.address, amount: 1n }),
    );
    net.devnet.controls.advanceClock(2 * SETTLED_MS);
    const logs = () => relay.call('eth_getLogs', { fromBlock: block, toBlock: block });

    await relay.call('eth_blockNumber');
    mirror.once(LOGS, ({ json }) => void json.logs.pop());
    expect(await logs()).to.have.length(0);
    settle();
    expect(await logs()).to.have.length(1);
  });

  it('is put right at once when a hash leads to a transaction that the block lacks', async () => {
    const [alice, bob] = net.accounts;
    let hash;
    const block = await net.inOneBlock(
      () => ({ hash } = net.chain.transferToken({ from: alice.address, to: bob.address, amount: 1n })),
    );
    altered.mirror.once(LOGS, ({ json }) => void json.logs.pop());
    expect(await logCountOf(block)).to.equal(0);
    expect(await altered.relay.call('eth_getTransactionReceipt', hash)).to.include({ blockNumber: block });
  });

  it('holds up a block only until the mirror is half a minute past it', async () => {
    const { block } = await net.invoke('store', [1]);
    altered.mirror.alter = ({ json }) => void json.results?.pop();
    expect((await altered.relay.error('eth_getBlockByNumber', block, false)).code).to.equal(-32002);
    net.devnet.controls.advanceClock(30_001);
    expect((await altered.relay.call('eth_getBlockByNumber', block, false)).transactions).to.have.length(0);
    altered.mirror.alter = () => undefined;
    expect((await altered.relay.call('eth_getBlockByNumber', block, false)).transactions).to.have.length(1);
  });

  it("leaves no long-zero address as a native call's sender", async () => {
    const { hash } = await net.invoke('store', [1]);
    let unknown = 1;
    altered.mirror.alter = ({ path, json }) => {
      for (const result of json.results ?? []) Object.assign(result, { r: null, s: null, v: null, nonce: null });
      return path.startsWith('accounts/') && unknown-- > 0 ? NOT_FOUND : undefined;
    };
    const sender = async () => (await altered.relay.call('eth_getTransactionByHash', hash)).from;
    expect(await sender()).to.match(/^0x0{24}/);
    expect(await sender()).to.equal(net.accounts[0].address);
  });

  it('is not asked for again once it is about a settled block', async () => {
    const { block } = await net.invoke('store', [1]);
    settle();
    const ask = () =>
      Promise.all([
        net.relay.call('eth_getBalance', net.accounts[0].address, block),
        net.relay.call('eth_getCode', net.probe.address, block),
        net.relay.call('eth_getBlockReceipts', block),
      ]);
    await ask();
    settle();
    expect(await net.mirrorCalls(ask)).to.deep.equal([]);
  });

  it('leaves the next request right, whichever one answer is dropped, late, short or behind', async function () {
    this.timeout(0);
    const [alice, bob] = net.accounts;
    const behind = await net.devnet.controls.addMirror();
    behind.setLag(Number.MAX_SAFE_INTEGER);
    net.own({ close: () => behind.setLag(0) });
    const newcomer = stranger().address;
    const value = HBAR * WEIBARS_PER_TINYBAR;
    const first = await net.invoke('note', [1, 2]);
    const deployed = await net.deploy();
    await net.send(alice, { to: newcomer, value });
    let token, noted;
    const block = await net.inOneBlock(async () => {
      await net.send(alice, { to: bob.address, value });
      token = net.chain.transferToken({ from: alice.address, to: bob.address, amount: 1n });
      await net.invoke('store', [9]);
      noted = await net.invoke('note', [2, 3]);
      await net.send(bob, { data: TWO_EQUAL_LOGS });
    });
    const last = await net.send(alice, { to: bob.address, value });

    const requests = [
      ['eth_getBlockByNumber', block, true],
      ['eth_getBlockReceipts', block],
      ['eth_getTransactionReceipt', noted.hash],
      ['eth_getTransactionReceipt', token.hash],
      ['eth_getLogs', { fromBlock: block, toBlock: block }],
      ['eth_getLogs', { fromBlock: first.block, toBlock: last.block }],
      ['eth_getLogs', { fromBlock: first.block, toBlock: last.block, address: net.probe.address }],
      ['eth_getBalance', bob.address, block],
      ['eth_getBalance', newcomer, block],
      ['eth_getTransactionCount', alice.address, block],
      ['eth_getCode', deployed.address, block],
      ['eth_getStorageAt', net.probe.address, '0x0', block],
      ['eth_call', { to: net.probe.address, data: probeAbi.encodeFunctionData('stored') }, block],
      ['eth_feeHistory', '0x3', block],
      ['debug_traceTransaction', noted.hash, { tracer: 'callTracer' }],
    ];
    const faults = {
      reset: () => null,
      unknown: () => NOT_FOUND,
      late: () => sleep(30),
      behind: ({ from }) => from(behind.url),
      short: ({ json }) => void Object.values(json).find(Array.isArray)?.pop(),
    };

    // A run without a fault gives each request's right answer, and tells how many mirror answers it takes.
    const cases = [];
    for (const request of requests) {
      const relay = await altered.startRelay();
      let count = 0;
      altered.mirror.alter = () => void count++;
      const expected = await relay.call(...request).finally(() => relay.close());
      for (let struck = 0; struck < count; struck++) cases.push({ request, expected, struck });
    }

    async function check({ request, expected, struck }, fault) {
      const relay = await altered.startRelay();
      try {
        let count = 0;
        altered.mirror.alter = (answer) => (count++ === struck ? faults[fault](answer) : undefined);
        await relay.send(...request);
        altered.mirror.alter = () => undefined;
        expect(await relay.call(...request)).to.deep.equal(expected);
      } finally {
        await relay.close();
      }
    }
    const [seed, numRuns] = [Number(process.env.SEED ?? 296), Number(process.env.RUNS ?? 40)];
    const property = fc.asyncProperty(fc.constantFrom(...cases), fc.constantFrom(...Object.keys(faults)), check);
    await fc.assert(property, { seed, numRuns, endOnFailure: true });
  });
});
