import { expect } from 'chai';
import { cleanup } from '../support/cleanup.js';
import { startNode, WHALE } from './node.js';

const ADMIN_KEY = 'k'.repeat(32);
const REVERTS = '0x600080fd';
const SHOP = `0x${'cd'.repeat(20)}`;
/** Room for a few of the fees that the relay pays for a reverted transaction, beside the reservation for one more. */
const BASIC_LIMIT = 2_300_000;

for (const automine of [true, false]) {
  describe(`a development node's budget, with automine ${automine ? 'on' : 'off'}`, () => {
    const own = cleanup();
    let node;

    async function start(settings) {
      node = own(await startNode({ settings: { ADMIN_API_KEY: ADMIN_KEY, ...settings } }));
      await node.call('anvil_setCode', WHALE, REVERTS);
      await node.call('anvil_setCode', SHOP, '0x00');
      await node.call('evm_setAutomine', automine);
    }
    async function admin(method, path, body) {
      const headers = { authorization: `Bearer ${ADMIN_KEY}`, 'content-type': 'application/json' };
      return (await fetch(`${node.url}/admin${path}`, { method, headers, body: JSON.stringify(body) })).json();
    }
    /** Sends `count` transactions and mines them. Returns each one's status, or its error message. */
    async function outcomes(count, fields) {
      const sends = [];
      while (sends.length < count) {
        sends.push(await node.send('eth_sendTransaction', { from: node.alice, gas: '0x10000', ...fields }));
      }
      await node.call('evm_mine');
      const outcomeOf = async (sent) => {
        const { result, error } = sent.error ? sent : await node.send('eth_getTransactionReceipt', sent.result);
        return error?.message ?? result?.status;
      };
      return Promise.all(sends.map(outcomeOf));
    }
    const overBudget = /HBAR Rate limit exceeded/;

    it("keeps a BASIC sender's spending through edits, and takes it back only as far as a revert goes", async () => {
      await start({ HBAR_RATE_LIMIT_BASIC: BASIC_LIMIT });
      const beforeSpending = await node.call('evm_snapshot');
      const seen = await outcomes(6, { to: WHALE });
      expect(seen.slice(0, 5)).to.eql(Array(5).fill('0x0'));
      expect(seen[5]).to.match(overBudget);

      const afterSpending = await node.call('evm_snapshot');
      for (const edit of [['evm_mine'], ['anvil_setBalance', SHOP, '0x0'], ['evm_revert', afterSpending]]) {
        await node.call(...edit);
        expect((await outcomes(1, { to: WHALE }))[0], edit[0]).to.match(overBudget);
      }
      expect(await admin('GET', '/budget')).to.include({ spentTinybars: String(5 * 83_333), heldTinybars: '0' });
      await node.call('evm_revert', beforeSpending);
      expect(await outcomes(5, { to: WHALE })).to.eql(Array(5).fill('0x0'));
    });

    it('counts the fees of a loaded chain in place of its own', async () => {
      await start({ HBAR_RATE_LIMIT_BASIC: BASIC_LIMIT });
      await outcomes(3, { to: WHALE });
      const loading = node;
      await start({});
      await outcomes(1, { to: WHALE });
      await loading.call('anvil_loadState', await node.call('anvil_dumpState'));
      node = loading;
      await outcomes(1, { to: WHALE });
      expect(await admin('GET', '/budget')).to.include({ spentTinybars: String(2 * 83_333) });
    });

    it('lets any number of successful transactions through, since they cost the relay nothing', async () => {
      await start({ HBAR_RATE_LIMIT_BASIC: BASIC_LIMIT });
      expect(await outcomes(8, { to: SHOP })).to.eql(Array(8).fill('0x1'));
    });

    it('sponsors the calls that a plan names, from a plan of the admin API and until its limit', async () => {
      await start({ HBAR_RATE_LIMIT_TINYBAR: '100 HBAR' });
      const free = { gasPrice: '0x0', gas: '0x5208' };
      const plan = { subscriptionTier: 'EXTENDED', limitTinybars: '5500000', sponsors: [{ to: SHOP }] };
      expect(await admin('POST', '/plans', plan)).to.have.property('id');
      expect((await outcomes(1, { ...free, to: node.bob }))[0]).to.match(/^max fee per gas less than block base fee/);

      const balance = await node.call('eth_getBalance', node.alice, 'latest');
      const seen = await outcomes(4, { ...free, to: SHOP });
      expect(seen.slice(0, 3)).to.eql(Array(3).fill('0x1'));
      expect(seen[3]).to.match(overBudget);
      expect(await node.call('eth_getBalance', node.alice, 'latest')).to.equal(balance);
    });
  });
}
