import { expect } from 'chai';
import { adminRoutes } from '../../src/admin/admin-routes.js';
import { ADMIN_KEY, bearer, callOf, stoppedClock, times, trafficFixture } from '../traffic/relays.js';

describe('the admin key', () => {
  const fixture = trafficFixture();
  const get = async (client, path, headers) => (await client.http(path, { headers })).status;

  it('guards every route but the two pages, in any letter case', async () => {
    const relay = await fixture.relay();
    const parts = fixture.parts();
    const { stack } = adminRoutes({ ...parts, traffic: await fixture.traffic(parts) });
    const routes = stack.filter(({ path, methods }) => methods.length > 0 && path !== '/' && path !== '/admin');
    expect(routes.length).to.be.above(10);
    for (const { path, methods } of routes) {
      const filled = path.replace(/[{}]/g, '').replace(/[:*]\w+/g, 'ip');
      for (const spelling of [filled, filled.toUpperCase(), `${filled}/`]) {
        const { status, headers } = await relay.http(spelling, { method: methods.at(-1) });
        expect([status, headers['www-authenticate']], `${methods} ${spelling}`).to.deep.equal([401, 'Bearer']);
      }
    }
    expect(await get(relay, '/admin/keys', (await relay.newKey()).headers)).to.equal(401);
    expect(await get(relay, '/admin/keys', bearer(ADMIN_KEY.slice(0, -1)))).to.equal(401);
    expect(await get(relay, '/admin/keys', bearer(ADMIN_KEY))).to.equal(200);
  });

  it('is needed for /config and admin_config once it is set', async () => {
    const relay = await fixture.relay();
    const { json, text } = await relay.http('/config', { headers: bearer(ADMIN_KEY) });
    expect(json.relay.config).to.include({ TIER_1_RATE_LIMIT: '100', ADMIN_API_KEY: '***' });
    expect(text).not.to.include(ADMIN_KEY);
    expect((await relay.post(callOf('admin_config'), bearer(ADMIN_KEY))).json.result).to.deep.equal(json);
    expect((await relay.post(callOf('admin_config'))).status).to.equal(401);
  });

  it('leaves /config open, and no /admin, when it is not set', async () => {
    const relay = await fixture.relay({ ADMIN_API_KEY: '' });
    expect(await get(relay, '/config')).to.equal(200);
    expect((await relay.admin('POST', '/keys', { owner: 'ann' })).status).to.equal(404);
    expect((await relay.admin('GET', '/instances')).status).to.equal(404);
  });

  it('opens no /config with DISABLE_ADMIN_NAMESPACE', async () => {
    const relay = await fixture.relay({ DISABLE_ADMIN_NAMESPACE: true });
    expect(await get(relay, '/config', bearer(ADMIN_KEY))).to.equal(404);
    expect(await get(relay, '/admin/instances', bearer(ADMIN_KEY))).to.equal(200);
  });

  it('can be tried ten times a minute from one address, by any way in', async () => {
    const clock = stoppedClock();
    const relay = await fixture.relay({ RATE_LIMIT_DISABLED: true }, clock);
    const { key } = await relay.newKey();
    const guesses = [
      ...(await times(4, () => get(relay, '/config', bearer('wrong')))),
      ...(await times(3, () => relay.status(bearer('wrong')))),
      ...(await times(3, () => relay.status({ ...bearer('wrong'), 'x-api-key': key }))),
    ];
    expect(guesses).to.deep.equal([...Array(7).fill(401), 200, 200, 200]);

    expect((await relay.admin('GET', '/keys')).json.error).to.equal(
      'too many wrong keys from this address, try again in 60s',
    );
    expect((await relay.post(callOf('admin_config'), bearer(ADMIN_KEY))).status).to.equal(429);
    expect((await relay.post(callOf('admin_config'), { ...bearer(ADMIN_KEY), 'x-api-key': key })).status).to.equal(401);
    expect([await relay.status(), await relay.status(bearer(key))]).to.deep.equal([200, 200]);
    expect((await fixture.clientFrom(relay.url, '127.0.0.2').admin('GET', '/keys')).status).to.equal(200);
    clock.advance(60_000);
    expect((await relay.admin('GET', '/keys')).status).to.equal(200);
  });

  it('is not locked by a client that keeps sending a deleted API key', async () => {
    const relay = await fixture.relay();
    const { id, key } = await relay.newKey();
    await relay.admin('DELETE', `/keys/${id}`);
    expect(new Set(await times(15, () => relay.status(bearer(key))))).to.deep.equal(new Set([401]));
    expect((await relay.admin('GET', '/keys')).status).to.equal(200);
  });
});
