import { expect } from 'chai';
import { startDevnet } from '../../src/devnet/devnet.js';
import { hashApiKey } from '../../src/traffic/access/api-key.js';
import { History } from '../../src/transactions/history/history.js';
import { cleanup } from '../support/cleanup.js';
import { testRuntime } from '../support/runtime.js';
import { until } from '../support/until.js';
import { sign } from '../support/wallet.js';
import { ADMIN_KEY, bearer, stoppedClock } from '../traffic/relays.js';
import { spendingRelay } from './spending-relay.js';

describe('looking things up in the admin API', () => {
  const own = cleanup(after);
  let devnet, relay, player, general, key;

  const search = async (text) => {
    const headers = { ...bearer(ADMIN_KEY), 'x-search': encodeURIComponent(text) };
    return (await relay.http('/admin/search', { headers })).json.results.map(({ kind, id }) => `${kind} ${id}`);
  };

  before(async () => {
    devnet = own(await startDevnet());
    const game = devnet.accounts[1].address;
    const plans = [
      {
        id: 'game',
        name: 'Café Games',
        subscriptionTier: 'EXTENDED',
        sponsors: [{ to: game }],
        perSenderTinybars: '1 HBAR',
      },
      { id: 'typo', name: 'Typo', subscriptionTier: 'EXTENDED', evmAddresses: [`0x${'a'.repeat(39)}`] },
    ];
    const settings = { HBAR_SPENDING_PLANS_CONFIG: JSON.stringify(plans), HBAR_RATE_LIMIT_BASIC: '20 HBAR' };
    relay = own(await spendingRelay(devnet, settings));
    general = await relay.spend(2);
    player = devnet.controls.chain.createAccount();
    await relay.call('eth_sendRawTransaction', sign(player, { to: game, price: 0n, nonce: 0 }).raw);
    await until(async () => (await relay.get('/budget')).openHolds === 0);
    const partner = { id: 'partner', name: 'Games', subscriptionTier: 'EXTENDED', ipAddresses: ['203.0.113.0/24'] };
    await relay.admin('POST', '/plans', { ...partner, limitTinybars: '.5 HBAR' });
    key = await relay.newKey({ owner: 'Example Wallet', planId: 'partner' });
    await relay.newKey({ owner: 'Another' });
  });

  it('finds a hash, an address, an account id, an IP, a plan and a key', async () => {
    const [hash] = general.hashes;
    expect(await search(` ${hash.slice(2).toUpperCase()} `)).to.eql([`transaction ${hash}`]);
    const [{ id: planId }] = (await relay.get(`/plans?address=${general.address}`)).plans;
    for (const text of [general.address, general.accountId, `${general.accountId}-abcde`])
      expect(await search(text), text).to.eql([`sender ${general.address}`, `plan ${planId}`]);
    expect(await search('203.0.113.9')).to.eql(['ip 203.0.113.9', 'plan partner']);
    expect(await search('games')).to.eql(['plan partner', 'plan game']);
    expect(await search('CAFE')).to.eql(['plan game']);
    for (const text of [key.id, key.key, hashApiKey(key.key), 'wallet'])
      expect((await search(text))[0], text).to.equal(`key ${key.id}`);
    for (const text of ['0.0.987654321', '0.0.999999999999999', '9999999999.1.1', '192.168.1', '*', '%'])
      expect(await search(text), text).to.eql([]);
    expect((await relay.get('/search?q=Typo')).results).to.eql([{ kind: 'plan', id: 'typo', label: 'Typo' }]);
    expect((await relay.admin('GET', '/search?q=')).status).to.equal(400);
  });

  it("lists a sender's charges, whichever plan paid them", async () => {
    const plansOf = async (path) => (await relay.get(path)).charges.map(({ planId }) => planId);
    expect(await plansOf(`/history?sender=${player.address}`)).to.eql(['game']);
    expect(await plansOf(`/history?sender=${general.address}`)).to.have.length(2);
    expect(await plansOf(`/plans/game/history?sender=${general.address}`)).to.eql([]);
  });

  it('applies a range of time to charges', async () => {
    const { charges, truncated } = await relay.get('/history');
    expect(truncated).to.equal(false);
    const { time } = charges[1];
    expect((await relay.get(`/history?from=${time}`)).charges).to.eql(charges.slice(0, 2));
    expect((await relay.get(`/history?to=${time}`)).charges).to.eql(charges.slice(1));
    expect((await relay.get(`/history?to=${charges[0].time.slice(0, 10)}`)).total).to.equal(3);
    expect((await relay.get('/plans/game/history?to=2020-01-01')).total).to.equal(0);
    expect((await relay.admin('GET', '/history?from=yesterday')).status).to.equal(400);
  });

  it('says when older refusals may be missing, and names the limit of a sponsoring plan', async () => {
    const contract = devnet.accounts[2].address;
    const stingy = { id: 'stingy', subscriptionTier: 'EXTENDED', sponsors: [{ to: contract }], perSenderTinybars: 1 };
    await relay.admin('POST', '/plans', stingy);
    const refuse = (value) =>
      relay
        .call(
          'eth_sendRawTransaction',
          sign(player, { to: contract, price: 0n, nonce: 1, gasLimit: 21_000 + value }).raw,
        )
        .then(expect.fail, () => {});
    await refuse(0);
    const first = await relay.get(`/refusals?sender=${player.address}`);
    expect(first).to.include({ total: 1, truncated: false });
    expect(first.refusals[0]).to.include({ limit: 'sender', planId: 'stingy' });
    for (let count = 1; count < 7; count++) await refuse(count);
    expect(await relay.get('/refusals?planId=stingy')).to.include({ total: 5, truncated: true });
    expect(await relay.get('/refusals?planId=game')).to.include({ total: 0 });
    expect(await relay.get('/refusals?from=2100-01-01')).to.include({ total: 0, truncated: false });
  });

  it('says from when on a list of refusals is complete, once senders are left out', async () => {
    const clock = stoppedClock();
    const history = new History(undefined, testRuntime({ clock }));
    for (let sender = 0; sender < 201; sender++) {
      clock.advance(1);
      history.addRefusal({ outcome: 'refused', sender: String(sender), ethereumHash: '0xb', message: 'why' });
    }
    const { items, completeAfterMs } = await history.refusals();
    expect(items).to.have.length(200);
    expect(completeAfterMs).to.equal(clock.now() - 199);
  });

  it('marks what is revoked, also through a range or an account id', async () => {
    const coveredBy = async (path) => (await relay.get(`/revocations/${path}`)).coveredBy.map(({ reason }) => reason);
    expect((await relay.get('/plans/partner')).revoked).to.equal(false);
    await relay.admin('POST', '/revocations/ip/203.0.0.0/16', { reason: 'a range' });
    await relay.admin('POST', `/revocations/sender/${player.accountId}`, { reason: 'an account' });
    await relay.admin('POST', `/revocations/sender/${general.address}`);
    expect(await coveredBy('ip/203.0.113.9')).to.eql(['a range']);
    expect(await coveredBy('ip/203.0.0.0/16')).to.eql([]);
    expect(await coveredBy('ip/203.0.0.0/8')).to.eql([]);
    expect(await coveredBy(`sender/${player.address}`)).to.eql(['an account']);
    expect((await relay.get('/plans/partner')).revoked).to.equal(true);
    expect((await relay.get(`/plans?address=${general.address}`)).plans[0].revoked).to.equal(true);
  });

  it("gives a plan's own limit and keys, and the warnings about the plans file", async () => {
    expect((await relay.get('/plans/partner')).ownLimitTinybars).to.equal('50000000');
    expect((await relay.get('/plans/game')).ownLimitTinybars).to.equal(null);
    expect((await relay.get('/keys?planId=partner')).keys.map(({ id }) => id)).to.eql([key.id]);
    const { plansWarnings, keyTiers } = await relay.get('/status');
    expect(plansWarnings.join()).to.match(/plan 2 \("Typo"\): 0xa{39} is too short for an address/);
    expect(keyTiers).to.eql(['BASIC', 'EXTENDED', 'PRIVILEGED']);
  });

  it('says that the list of charges is truncated once it is full, unless the range starts later', async () => {
    await Promise.all(Array.from({ length: 10 }, () => relay.spend(10)));
    const { charges, ...rest } = await relay.get('/history?limit=1000');
    expect(rest).to.eql({ total: 100, truncated: true });
    expect((await relay.get(`/history?from=${charges[0].time}`)).truncated).to.equal(false);
    const csv = await relay.http('/admin/history', { headers: { ...bearer(ADMIN_KEY), accept: 'text/csv' } });
    expect(csv.headers['x-truncated']).to.equal('true');
  });
});
