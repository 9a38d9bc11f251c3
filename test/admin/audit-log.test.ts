import { mkdirSync, readFileSync } from 'node:fs';
import { expect } from 'chai';
import sinon from 'sinon';
import { FileAuditStore } from '../../src/admin/audit/file-audit-store.js';
import { UnavailableError } from '../../src/rpc/errors.js';
import { hashApiKey } from '../../src/traffic/access/api-key.js';
import { FileAccessStore } from '../../src/traffic/access/file-access-store.js';
import { folderWith } from '../config/settings-file.js';
import { bearer, stoppedClock, trafficFixture } from '../traffic/relays.js';
import { ADMIN_API_KEYS, KEYS, withKey } from './named-keys.js';

describe('the audit log', () => {
  const fixture = trafficFixture();
  afterEach(() => sinon.restore());
  const quiet = { ADMIN_API_KEYS, LOG_LEVEL: 'silent' };
  const plan = { id: 'acme', subscriptionTier: 'EXTENDED', limitTinybars: '10 HBAR' };
  const audit = async (relay, query = '') => (await withKey(relay, KEYS.vera)('GET', `/audit${query}`)).json;

  function inFolder() {
    const folder = fixture.own(folderWith());
    return { settings: { ...quiet, API_KEYS_FILE: folder.file('keys.json') }, path: folder.file('keys.audit.jsonl') };
  }

  for (const [place, settingsOf] of [
    ['a file', async () => inFolder().settings],
    ['Redis', async () => ({ ...quiet, ...(await fixture.sharedRedis()).settings })],
  ]) {
    it(`records who changed what, and outlives the relay in ${place}`, async () => {
      const settings = await settingsOf();
      const relay = await fixture.relay(settings, stoppedClock());
      const alice = withKey(relay, KEYS.alice);
      const bob = withKey(fixture.clientFrom(relay.url, '127.0.0.2'), KEYS.bob);
      await alice('POST', '/plans', plan);
      await bob('PATCH', '/plans/acme', { limitTinybars: '90 HBAR' });
      expect((await bob('PATCH', '/plans/acme', { limitTinybars: 'much' })).status).to.equal(400);
      expect((await bob('POST', '/plans', plan)).status).to.equal(409);
      await alice('PUT', '/plans/acme/limits', { unitsPerDay: 5 });
      await alice('PUT', '/plans/acme/limits', { unitsPerDay: 6 });
      await alice('DELETE', '/plans/acme/limits');
      const { id } = (await alice('POST', '/keys', { owner: 'Ann' })).json;
      await alice('PATCH', `/keys/${id}`, { owner: 'Anne' });
      await alice('DELETE', `/keys/${id}`);
      await alice('POST', '/revocations/ip/203.0.113.0/24', { reason: 'scraping' });
      await alice('POST', '/revocations/ip?reason=a+list', '203.0.113.0/24\n198.51.100.1');
      await alice('DELETE', '/revocations/ip/198.51.100.1');
      await alice('DELETE', '/plans/acme');
      await relay.close();

      const { total, entries } = await audit(await fixture.relay(settings));
      expect(total).to.equal(12);
      const expected = [
        ['create plan acme', null, { limitTinybars: '1000000000', subscriptionTier: 'EXTENDED' }],
        ['update plan acme', { limitTinybars: '1000000000' }, { limitTinybars: '9000000000' }],
        ['create limits acme', null, { unitsPerDay: 5 }],
        ['update limits acme', { unitsPerDay: 5 }, { unitsPerDay: 6 }],
        ['delete limits acme', { unitsPerDay: 6 }, null],
        [`create key ${id}`, null, { owner: 'Ann' }],
        [`update key ${id}`, { owner: 'Ann' }, { owner: 'Anne' }],
        [`delete key ${id}`, { owner: 'Anne' }, null],
        ['revoke revocation ip/203.0.113.0/24', null, { reason: 'scraping', expiresAt: null }],
        ['revoke revocation ip', { values: ['203.0.113.0/24'] }, { count: 2, reason: 'a list' }],
        ['lift revocation ip/198.51.100.1', { reason: 'a list' }, null],
        ['delete plan acme', { limitTinybars: '9000000000' }, null],
      ];
      entries.reverse();
      expect(entries.map((entry) => `${entry.action} ${entry.kind} ${entry.id}`)).to.eql(
        expected.map(([what]) => what),
      );
      for (const [index, [what, before, after]] of expected.entries()) {
        for (const [side, fields] of Object.entries({ before, after })) {
          if (fields) expect(entries[index][side], `${side} ${what}`).to.deep.include(fields);
          else expect(entries[index][side], `${side} ${what}`).to.equal(null);
        }
      }
      expect(entries[0]).to.include({ admin: 'alice', ip: '127.0.0.1', outcome: 'done' });
      expect(entries[1]).to.include({ admin: 'bob', ip: '127.0.0.2', time: '2030-01-01T00:00:00.000Z' });
    });
  }

  it('holds no secret, wherever one is pasted', async () => {
    const { settings, path } = inFolder();
    const relay = await fixture.relay({
      ...settings,
      RATE_LIMIT_IDENTITY: 'cookie:session',
      TRUSTED_PROXIES: '127.0.0.1',
    });
    const { id, key } = await relay.newKey();
    const imported = 'a-key-from-another-system';
    await relay.newKey({ hash: hashApiKey(imported) });
    await relay.admin('POST', `/revocations/key/${key}`, { reason: `${key} and ${KEYS.bob} leaked` });
    await relay.admin('POST', `/revocations/key/${imported}`);
    await relay.admin('POST', '/revocations/claim/a-session-cookie');
    expect((await relay.admin('DELETE', `/keys/${imported}`)).status).to.equal(404);

    const { entries } = await audit(relay, `?id=key/${id}`);
    expect(entries.map(({ after }) => after.reason)).to.eql(['*** and *** leaked']);
    const stored = readFileSync(path, 'utf8');
    for (const secret of [key, hashApiKey(key), imported, hashApiKey(imported), KEYS.bob, 'a-session-cookie'])
      expect(stored).not.to.include(secret);
  });

  it("hides pasted keys and revoked session cookies from viewers, and lists a key's revocation under its id", async () => {
    const identity = { RATE_LIMIT_IDENTITY: 'cookie:session', TRUSTED_PROXIES: '127.0.0.1' };
    const relay = await fixture.relay({ ADMIN_API_KEYS, ...identity });
    const imported = 'a-key-from-another-system';
    const { id } = (await relay.admin('POST', '/keys', { owner: 'a partner', hash: hashApiKey(imported) })).json;
    const { key } = await relay.newKey();
    await relay.admin('POST', `/revocations/key/${id}`, { reason: `found "${imported}". Also ${key}.` });
    await relay.admin('POST', '/revocations/claim/a-session-cookie');

    const asViewer = withKey(relay, KEYS.vera);
    const [revocations, log] = await Promise.all(['/revocations', '/audit'].map((path) => asViewer('GET', path)));
    expect(revocations.json.revocations.map(({ reason }) => reason)).to.eql([null, 'found "***". Also ***.']);
    for (const secret of [imported, key, 'a-session-cookie'])
      expect(revocations.text + log.text).not.to.include(secret);
    expect((await relay.admin('GET', '/revocations/claim')).json.revocations[0].value).to.equal('a-session-cookie');

    const { entries } = await audit(relay, `?id=${id.toUpperCase()}`);
    expect(entries.map(({ action }) => action)).to.eql(['revoke', 'create']);
  });

  it('is paged and filtered, and stays text in a spreadsheet', async () => {
    const clock = stoppedClock();
    const relay = await fixture.relay({ ADMIN_API_KEYS: `${ADMIN_API_KEYS},@eve:admin:the-admin-key-of-eve` }, clock);
    for (const [index, key] of [KEYS.alice, KEYS.bob, KEYS.alice, 'the-admin-key-of-eve'].entries()) {
      await withKey(relay, key)('POST', `/revocations/ip/192.0.2.${index}`);
      clock.advance(86_400_000);
    }
    const numbersOf = async (query) => (await audit(relay, query)).entries.map(({ id }) => id.at(-1)).join();
    expect(await numbersOf('?offset=1&limit=2')).to.equal('2,1');
    expect((await audit(relay, '?admin=alice&limit=1')).total).to.equal(2);
    expect(await numbersOf('?admin=alice&offset=1')).to.equal('0');
    expect(await numbersOf('?from=2030-01-02&to=2030-01-03')).to.equal('2,1');
    expect(await numbersOf('?to=2030-01-02T01:00:00+02:00')).to.equal('0');
    expect(await numbersOf('?kind=plan')).to.equal('');
    expect((await audit(relay, '?from=01/02/2030')).error).to.match(/^the query: from must be a date such as/);
    expect((await audit(relay, '?from=2030-01-02&to=2030-01-01')).error).to.equal('from must not be later than to');

    const { text } = await relay.http('/admin/audit?limit=1', {
      headers: { ...bearer(KEYS.vera), accept: 'text/csv' },
    });
    expect(text.split('\r\n')).to.eql([
      'time,admin,ip,action,kind,id,outcome,before,after',
      `2030-01-04T00:00:00.000Z,'@eve,127.0.0.1,revoke,revocation,ip/192.0.2.3,done,,"{""expiresAt"":null,""reason"":null}"`,
      '',
    ]);
  });

  it('stops a change that it cannot record', async () => {
    const { settings, path } = inFolder();
    mkdirSync(path);
    const relay = await fixture.relay(settings);
    const { status, json } = await relay.admin('POST', '/plans', plan);
    expect(`${status} ${json.error}`).to.match(
      /^503 .*the audit log .*keys\.audit\.jsonl, cannot be written \(EISDIR\)/,
    );
    expect((await relay.admin('GET', '/plans/acme')).status).to.equal(404);
  });

  it('keeps who and when, and logs the rest at any LOG_LEVEL, if it fails after the change', async () => {
    const relay = await fixture.relay(quiet);
    sinon.stub(FileAuditStore.prototype, 'add').callThrough().onSecondCall().rejects(new Error('the disk is full'));
    expect((await withKey(relay, KEYS.bob)('POST', '/plans', plan)).status).to.equal(201);
    const [entry] = (await audit(relay)).entries;
    expect(entry).to.include({ admin: 'bob', action: 'POST', id: '/admin/plans', outcome: 'unknown' });
    expect(relay.logs).to.have.length(1);
    expect(relay.logs[0].entry).to.include({ admin: 'bob', action: 'create', id: 'acme' });
  });

  it('keeps a request whose own write may or may not have happened', async () => {
    const relay = await fixture.relay(quiet);
    sinon.stub(FileAccessStore.prototype, 'write').rejects(new UnavailableError('relay', 'no answer'));
    expect((await relay.admin('POST', '/keys', { owner: 'Ann' })).status).to.equal(503);
    expect((await audit(relay)).entries[0]).to.include({ action: 'POST', id: '/admin/keys', outcome: 'unknown' });
  });
});
