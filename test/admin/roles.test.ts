import { expect } from 'chai';
import Koa from 'koa';
import { adminRoutes } from '../../src/admin/admin-routes.js';
import { ADMIN_KEY, bearer, callOf, startServer, trafficFixture } from '../traffic/relays.js';
import { ADMIN_API_KEYS, KEYS, withKey } from './named-keys.js';

describe('named admin keys', () => {
  const fixture = trafficFixture();
  const onlyNamedKeys = { ADMIN_API_KEY: '', ADMIN_API_KEYS };

  async function newRouter() {
    const parts = fixture.parts(onlyNamedKeys);
    return adminRoutes({ ...parts, traffic: await fixture.traffic(parts) });
  }

  it('refuse a viewer on every route but those that read', async () => {
    const relay = await fixture.relay(onlyNamedKeys);
    const routes = (await newRouter()).stack.flatMap(({ path, methods }) =>
      methods.map((method) => ({ method, path })),
    );
    const changing = routes.filter(({ method }) => method !== 'GET' && method !== 'HEAD');
    expect(changing.length).to.be.at.least(11);
    const ask = (method, path, key) => relay.http(path, { method, headers: bearer(key) });
    const fill = (path) => path.replace(/[{}]/g, '').replace(/[:*]\w+/g, 'ip');

    for (const { method, path } of changing) {
      for (const spelling of [fill(path), fill(path).toUpperCase(), `${fill(path)}/`]) {
        const { status, json } = await ask(method, spelling, KEYS.vera);
        expect(`${status} ${json.error}`, `${method} ${spelling}`).to.equal(
          '403 the key of vera has the role viewer, so it cannot change anything',
        );
      }
    }
    for (const { path } of routes.filter(({ method }) => method === 'GET')) {
      const [viewer, admin] = await Promise.all([KEYS.vera, KEYS.alice].map((key) => ask('GET', fill(path), key)));
      expect(viewer.status, path).to.equal(admin.status).and.not.be.oneOf([401, 403, 500]);
    }
    expect((await ask('GET', '/admin/audit', KEYS.vera)).json).to.eql({ total: 0, entries: [] });
  });

  it('guard and audit a new route that knows of neither roles nor the audit log', async () => {
    const router = await newRouter();
    let calls = 0;
    router.put('/admin/novelties/:secret', (ctx) => (ctx.body = { calls: ++calls }));
    const server = fixture.own(await startServer(new Koa().use(router.routes()).callback()));
    const client = fixture.clientFrom(server.url, '127.0.0.1');
    const [alice, vera] = [KEYS.alice, KEYS.vera].map((key) => withKey(client, key));

    expect((await vera('PUT', '/novelties/abc')).status).to.equal(403);
    expect((await alice('PUT', '/novelties/abc')).json).to.eql({ calls: 1 });
    const { entries } = (await vera('GET', '/audit')).json;
    expect(entries).to.have.length(1);
    expect(entries[0]).to.include({ admin: 'alice', action: 'PUT', id: '/admin/novelties/:secret', outcome: 'done' });
  });

  it('work beside ADMIN_API_KEY, and two of them can have one name', async () => {
    const relay = await fixture.relay({ ADMIN_API_KEYS });
    const adminOf = async (key) => (await withKey(relay, key)('GET', '/status')).json.admin;
    expect(await adminOf(ADMIN_KEY)).to.eql({ name: 'admin', role: 'admin' });
    expect(await adminOf(KEYS.alice)).to.eql({ name: 'alice', role: 'admin' });
    expect(await adminOf(KEYS.aliceNext)).to.eql({ name: 'alice', role: 'admin' });
    expect(await adminOf(KEYS.vera)).to.eql({ name: 'vera', role: 'viewer' });
  });

  it('turn on the page and close the settings, as ADMIN_API_KEY does', async () => {
    const relay = await fixture.relay(onlyNamedKeys);
    expect((await relay.http('/admin')).status).to.equal(200);
    expect((await relay.http('/config')).status).to.equal(401);
    expect((await relay.post(callOf('admin_config'))).status).to.equal(401);
    expect(await relay.refusal(bearer('a-key-that-nobody-has'))).to.equal('401 invalid API key');
    const { json, text } = await relay.post(callOf('admin_config'), bearer(KEYS.vera));
    expect(json.result.relay.config.ADMIN_API_KEYS).to.equal('***');
    expect(text).not.to.include('key-of');
  });

  it("take the place of a required API key, except for a viewer's", async () => {
    const relay = await fixture.relay({ ...onlyNamedKeys, API_KEY_REQUIRED: true });
    expect(await relay.status(bearer(KEYS.alice))).to.equal(200);
    expect(await relay.refusal(bearer(KEYS.vera))).to.equal('401 an API key is required');
  });
});
