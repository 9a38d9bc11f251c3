import { expect } from 'chai';
import { startDevnet } from '../../src/devnet/devnet.js';
import { callerName } from '../../src/transactions/pool/caller-shares.js';
import { Pool } from '../../src/transactions/pool/pool.js';
import { MemoryPoolStore } from '../../src/transactions/store/memory-pool-store.js';
import { RECIPIENT } from '../budget/budget-bench.js';
import { cleanup } from '../support/cleanup.js';
import { startRedis } from '../support/redis.js';
import { startRelay } from '../support/relay.js';
import { until } from '../support/until.js';
import { GAS_PRICE, sign } from '../support/wallet.js';
import { callOf } from '../traffic/relays.js';
import { entry, NOW } from './state-machine/builders.js';

describe("one caller's share of the pool", () => {
  const own = cleanup();

  it('belongs to an API key, an IPv4 address or an IPv6 /48', () => {
    expect(callerName({ ip: '192.0.2.1', keyId: 'a' })).to.equal('key-a');
    expect(callerName({ ip: '192.0.2.1', identity: 'anything' })).to.equal('192.0.2.1');
    expect(callerName({ ip: '2001:db8:7:ff00::1' })).to.equal('2001:db8:7::/48');
  });

  describe('in a burst from many senders', () => {
    let pool, senders;
    beforeEach(() => {
      const clock = { now: () => NOW };
      pool = new Pool(new MemoryPoolStore(clock), clock, false);
      senders = 0;
    });

    function admit(caller, { sender = `sender ${senders++}`, nonce = 0, bytes = 110 } = {}) {
      const transaction = entry(nonce, { hash: `${sender} ${nonce}`, bytes });
      const admission = { entry: transaction, account: { nonce: 0, balanceTinybars: 1000n }, checkBudget() {} };
      return pool.shares.count({ caller, sender, entry: transaction }, (callerShare) =>
        pool.update(sender, { type: 'admitted', ...admission, callerShare }),
      );
    }
    async function admitted(count, callerOf, fields) {
      const results = await Promise.allSettled(Array.from({ length: count }, (_, n) => admit(callerOf(n), fields)));
      return results.filter(({ status }) => status === 'fulfilled').length;
    }

    it('is a third of the transactions, and then a third of what is left for the next caller', async () => {
      expect(await admitted(3400, () => 'first')).to.equal(3334);
      expect(await admitted(2300, () => 'second')).to.equal(2222);
    });

    it('is a third of the bytes, and is free again once the transactions have left', async () => {
      const megabyte = { bytes: 2 ** 20 };
      expect(await admitted(32, () => 'first', megabyte)).to.equal(10);
      for (let n = 0; n < 10; n++)
        await pool.update(`sender ${n}`, { type: 'refused', hash: `sender ${n} 0`, failure: { code: 1, message: '' } });
      expect(await admitted(32, () => 'first', megabyte)).to.equal(10);
    });

    it("leaves room for other callers' transactions that arrive out of order", async () => {
      expect(await admitted(2000, () => 'first', { nonce: 1 })).to.equal(1667);
      expect(await admitted(1, () => 'second', { nonce: 1 })).to.equal(1);
    });

    it('leaves room for transfers, even if every large transaction comes from another caller', async () => {
      expect(await admitted(40, (n) => `caller ${n}`, { bytes: 2 ** 20 })).to.equal(29);
      expect((await admit('other', { bytes: 2000 }).catch((error) => error)).message).to.equal(
        'txpool is full: it takes only small transactions that can be sent at once past 9000 transactions or 30408704 bytes',
      );
      expect(await admitted(1, () => 'other')).to.equal(1);
    });
  });

  it('is shared by all addresses and IPs of one /48, while another caller gets in', async () => {
    const [devnet, redis] = (await Promise.all([startDevnet(), startRedis()])).map(own);
    const settings = { REDIS_URL: redis.url, REDIS_KEY_PREFIX: 'test', USE_ASYNC_TX_PROCESSING: true };
    const relay = own(await startRelay(devnet, { ...settings, TRUSTED_PROXIES: '1' }));
    async function sendGapped(account, ip) {
      const params = [sign(devnet.accounts[account], { to: RECIPIENT, nonce: 1 }).raw];
      return (await relay.post({ ...callOf('eth_sendRawTransaction'), params }, { 'x-forwarded-for': ip })).json;
    }
    // Six places are left for transactions behind a missing nonce.
    await redis.client.hset('test:v1:298:{pool}:size', 'transactions', 4994);
    for (const n of [1, 2]) expect(await sendGapped(n, `2001:db8:0:${n}00::1`)).to.have.property('result');
    const { error } = await sendGapped(3, '2001:db8:0:300::1');
    expect(error.code).to.equal(-32000);
    expect(error.message).to.match(/^txpool is full: this client already has its share \(transactions 2, bytes \d+\)$/);
    expect(await sendGapped(3, '2001:db8:1::1')).to.have.property('result');
  });

  it('has no place in the waiting room for transactions that their sender has replaced', async () => {
    const devnet = own(await startDevnet());
    const relay = own(await startRelay(devnet, { HBAR_RATE_LIMIT_BASIC: 3_000_000, USE_ASYNC_TX_PROCESSING: true }));
    const send = ({ raw }) => relay.send('eth_sendRawTransaction', raw);
    // The first transfer's hold stays open, and leaves no room for the second.
    devnet.controls.mirror.setLag(60_000);
    await send(sign(devnet.accounts[0], { to: RECIPIENT }));
    const answers = [];
    for (const factor of [1n, 2n, 3n]) {
      const transaction = sign(devnet.accounts[1], { to: RECIPIENT, price: factor * GAS_PRICE });
      answers.push(send(transaction));
      await until(() => relay.call('eth_getTransactionByHash', transaction.hash));
      await until(async () => (await relay.metric('rpc_relay_hbar_waiting')) === 1, 4000);
    }
    devnet.controls.mirror.setLag(0);
    expect((await Promise.all(answers)).map(({ error }) => error?.message.slice(0, 8))).to.eql([
      'replaced',
      'replaced',
      undefined,
    ]);
  });
});
