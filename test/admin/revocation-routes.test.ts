import { expect } from 'chai';
import { stoppedClock, trafficFixture } from '../traffic/relays.js';

const SENDER = '0x70997970C51812dc3A010C7d01b50e0d17dc79C8';

describe('/admin/revocations', () => {
  const fixture = trafficFixture();
  let clock;
  let relay;
  let settings;
  const statusFrom = (ip) => relay.status({ 'x-forwarded-for': ip });
  const total = async () => (await relay.admin('GET', '/revocations')).json.total;
  beforeEach(async () => {
    clock = stoppedClock();
    settings = { TRUSTED_PROXIES: '127.0.0.1', API_KEYS_FILE: fixture.parts().config.API_KEYS_FILE };
    relay = await fixture.relay(settings, clock);
  });

  it('blocks exactly the addresses of a range, until that is lifted', async () => {
    await relay.admin('POST', '/revocations/ip/198.51.100.77/30');
    await relay.admin('POST', '/revocations/ip/2001:DB8:0:1::%2F64');
    await relay.admin('POST', '/revocations/ip/::ffff:192.0.2.1');
    const blocked = ['198.51.100.76', '198.51.100.79', '2001:db8:0:1:ffff::1', '192.0.2.1'];
    const free = ['198.51.100.75', '198.51.100.80', '2001:db8:0:2::', '192.0.2.10', '64:ff9b::c000:201'];
    for (const ip of blocked) expect(await statusFrom(ip), ip).to.equal(403);
    for (const ip of free) expect(await statusFrom(ip), ip).to.equal(200);
    expect(await relay.metric('rpc_relay_request_refusals_total', { kind: 'revoked_ip' })).to.equal(4);

    for (let round = 0; round < 2; round++) {
      const { json } = await relay.admin('DELETE', '/revocations/ip/198.51.100.76/30');
      expect(json).to.include({ value: '198.51.100.76/30', revoked: false });
    }
    expect([await statusFrom('198.51.100.76'), await statusFrom('192.0.2.1')]).to.deep.equal([200, 403]);
  });

  it('leaves the admin routes open to an operator who blocks everyone', async () => {
    await relay.admin('POST', '/revocations/ip/0.0.0.0/0');
    expect(await relay.refusal()).to.equal('403 this IP address is blocked');
    await relay.admin('DELETE', '/revocations/ip/0.0.0.0/0');
    expect(await relay.status()).to.equal(200);
  });

  it('blocks for a time, and changes nothing when it is repeated', async () => {
    const terms = { expiresAt: '2030-01-01T00:01:00.000Z', reason: 'scraping' };
    const first = await relay.admin('POST', '/revocations/ip/192.0.2.1', { ttlSeconds: 60, reason: 'scraping' });
    expect(first.json).to.include({ ...terms, revoked: true });
    clock.advance(59_999);
    expect((await relay.admin('POST', '/revocations/ip/192.0.2.1', terms)).json).to.deep.equal(first.json);
    expect([await statusFrom('192.0.2.1'), await total()]).to.deep.equal([403, 1]);
    clock.advance(1);
    expect([await statusFrom('192.0.2.1'), await total()]).to.deep.equal([200, 0]);
    const { json } = await relay.admin('GET', '/revocations/ip/192.0.2.1');
    expect([json.revoked, json.instances.length]).to.deep.equal([false, 1]);

    await relay.admin('POST', '/revocations/ip/192.0.2.1');
    expect(await statusFrom('192.0.2.1')).to.equal(403);
  });

  it('blocks a key by its id or as it was found, and keeps it out of the answer and the log', async () => {
    const { id, key, headers } = await relay.newKey();
    const answers = [
      await relay.admin('POST', `/revocations/key/${key}`),
      await relay.admin('POST', `/revocations/key/${key}0`),
    ];
    expect(answers.map(({ status, json }) => [status, json.value])).to.deep.equal([
      [200, id],
      [404, undefined],
    ]);
    expect(await relay.refusal(headers)).to.equal('401 the API key is revoked');
    expect((await relay.admin('GET', `/keys/${id}`)).json.revoked).to.equal(true);
    expect(JSON.stringify([answers, relay.logs])).not.to.include(key);
    await relay.admin('DELETE', `/keys/${id}`);
    expect(await total()).to.equal(0);
  });

  it('blocks a sender in any letter case, also after a restart', async () => {
    await relay.admin('POST', `/revocations/sender/${SENDER}`);
    const traffic = await fixture.traffic(fixture.parts(settings));
    const sender = SENDER.toLowerCase();
    expect(traffic.senderRefusal(sender)).to.include({
      code: -32000,
      message: `the sender ${sender} is blocked on this relay`,
    });
    expect(traffic.senderRefusal(sender.replace(/8$/, '9'))).to.equal(undefined);
  });

  for (const encoding of ['utf8', 'utf16le']) {
    it(`takes a list as an editor saves it, in ${encoding}`, async () => {
      const text = '\uFEFF# scrapers\r\n192.0.2.1\r\n\r\n  "203.0.113.0/24" # a host\r\n192.0.2.1\r\n';
      const { json } = await relay.admin('POST', '/revocations/ip?ttlSeconds=60', Buffer.from(text, encoding));
      expect(json).to.deep.equal({ kind: 'ip', count: 2, expiresAt: '2030-01-01T00:01:00.000Z' });
      const { revocations } = (await relay.admin('GET', '/revocations/ip')).json;
      expect(revocations.map(({ value }) => value)).to.deep.equal(['192.0.2.1', '203.0.113.0/24']);
      expect((await relay.admin('GET', '/revocations/sender')).json.total).to.equal(0);
    });
  }

  it('names what is wrong with a request, and blocks nobody', async () => {
    for (const [path, body, error] of [
      ['ip', '192.0.2.1\n192.0.2.256', '400 line 2 must be an IP address or a CIDR range'],
      ['ip', 'x\n'.repeat(25), '; and 5 more problems'],
      ['ip', '\n'.repeat(100_000) + '192.0.2.1', '413 the limit is 100000 lines'],
      ['ip', '# nobody', '400 the body must have one value a line, and has none'],
      ['claim', ['ann'], '400 the body must have one value a line, and not be JSON'],
      ['key', 'nobody', '400 line 1 is neither an API key of this relay nor the id of one'],
      ['sender/0x123', undefined, '400 the value must be an address of 40 hex digits'],
      ['user/ann', undefined, '404 what can be revoked is a key, claim, ip or sender'],
      ['ip/192.0.2.1?ttl=60', undefined, '400 the request has the unknown member "ttl" (did you mean "ttlSeconds"?)'],
      ['ip/192.0.2.1', { ttlSeconds: 0 }, '400 the request: ttlSeconds must be a whole number from 1'],
      ['ip/192.0.2.1', { ttlSeconds: { toString: 1 } }, '400 the request: ttlSeconds must be'],
      ['ip/192.0.2.1', { expiresAt: '2029-12-31' }, '400 expiresAt has passed'],
      ['ip/192.0.2.1', { expiresAt: '2031-01-01', ttlSeconds: 5 }, '400 give ttlSeconds or expiresAt, not both'],
      ['ip/%E0%A4%A', undefined, '400 the value must be an IP address'],
    ]) {
      const { status, json } = await relay.admin('POST', `/revocations/${path}`, body);
      expect(`${status} ${json?.error}`).to.include(error);
    }
    expect(await total()).to.equal(0);
  });
});
