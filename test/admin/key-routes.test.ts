import { expect } from 'chai';
import { hashApiKey } from '../../src/traffic/access/api-key.js';
import { stoppedClock, times, trafficFixture } from '../traffic/relays.js';

describe('/admin/keys', () => {
  const fixture = trafficFixture();

  for (const [place, settingsOf] of [
    ['a file', async () => ({ API_KEYS_FILE: fixture.parts().config.API_KEYS_FILE })],
    ['Redis', async () => (await fixture.sharedRedis()).settings],
  ]) {
    it(`makes, changes and deletes keys, which outlive the relay in ${place}`, async () => {
      const settings = await settingsOf();
      const first = await fixture.relay(settings, stoppedClock());
      const made = await first.admin('POST', '/keys', { owner: ' Café Zürich ', tier: 'extended', expiresAt: 2e12 });
      const { key, ...shown } = made.json;
      expect(key).to.match(/^hbr_[0-9a-f]{48}$/);
      expect(made.headers['cache-control']).to.equal('no-store');
      expect(shown).to.deep.equal({
        id: shown.id,
        owner: 'Café Zürich',
        active: true,
        revoked: false,
        tier: 'EXTENDED',
        planId: null,
        expiresAt: '2033-05-18T03:33:20.000Z',
        limits: null,
        createdAt: '2030-01-01T00:00:00.000Z',
      });
      const change = { tier: null, limits: { unitsPerDay: 5 } };
      await first.admin('PATCH', `/keys/${shown.id}`, change);
      await first.close();

      const relay = await fixture.relay(settings);
      expect((await relay.admin('GET', '/keys')).json).to.deep.equal({ total: 1, keys: [{ ...shown, ...change }] });
      expect(await relay.status({ 'x-api-key': key })).to.equal(200);
      expect((await relay.admin('DELETE', `/keys/${shown.id}`)).json).to.deep.equal({ id: shown.id, deleted: true });
      expect(await relay.status({ 'x-api-key': key })).to.equal(401);
      for (const method of ['GET', 'PATCH', 'DELETE']) {
        expect((await relay.admin(method, `/keys/${shown.id}`)).status).to.equal(404);
      }
    });

    it(`keeps every key of many that are made at once in ${place}, and pages them`, async () => {
      const relay = await fixture.relay(await settingsOf());
      const made = await times(12, () => relay.newKey());
      const pages = await times(3, (page) => relay.admin('GET', `/keys?limit=5&offset=${page * 5}`));
      expect(pages.flatMap(({ json }) => json.keys.map(({ id }) => id))).to.have.members(made.map(({ id }) => id));
    });
  }

  it('brings in a key by its hash, once', async () => {
    const relay = await fixture.relay();
    const body = { owner: 'ann', hash: hashApiKey('an older key') };
    expect((await relay.admin('POST', '/keys', body)).json).not.to.have.property('key');
    expect(await relay.status({}, '/key/an%20older%20key')).to.equal(200);
    expect((await relay.admin('POST', '/keys', body)).status).to.equal(409);
  });

  it('names what is wrong with a request, and makes nothing', async () => {
    const relay = await fixture.relay();
    for (const [body, error] of [
      [undefined, 'the body: owner is missing'],
      ['{"owner":', 'the body: line 1, column 10: not valid JSON: value expected'],
      ['[]', 'the body must be an object'],
      [{ owner: 7 }, 'the body: owner must be text in quotes'],
      [{ owner: 'a\nb' }, 'the body: owner must be 1 to 256 characters on one line'],
      [{ owner: 'a', id: 'mine' }, 'the body: id cannot be set'],
      [{ owner: 'a', plan: 'p' }, 'the body has the unknown member "plan" (did you mean "planId"?)'],
      [{ owner: 'a', tier: 'gold' }, 'the body: tier must be one of BASIC, EXTENDED, PRIVILEGED'],
      [{ owner: 'a', planId: 'typo' }, 'there is no spending plan with this id'],
      [{ owner: 'a', active: 0 }, 'the body: active must be true or false'],
      ['{"owner":"a","active":12345678901234567890}', 'the body: active must be true or false'],
      [{ owner: 'a', expiresAt: '2030-01-01T10:00:00' }, 'the body: expiresAt must be a date such as'],
      [{ owner: 'a', expiresAt: '2030-02-30' }, 'the body: expiresAt must be a date such as'],
      [{ owner: 'a', limits: { burst: 0 } }, 'the body: limits burst must be a whole number from 1'],
      [{ owner: 'a', limits: { unitsPerDay: '1,000' } }, 'the body: limits unitsPerDay must be a whole number'],
    ]) {
      const { status, json } = await relay.admin('POST', '/keys', body);
      expect(`${status} ${json.error}`).to.include(`400 ${error}`);
    }
    expect((await relay.admin('POST', '/keys', { owner: 'a'.repeat(200_000) })).status).to.equal(413);
    expect((await relay.admin('GET', '/keys?limit=0')).status).to.equal(400);
    expect((await relay.admin('GET', '/keys')).json.total).to.equal(0);
  });
});
