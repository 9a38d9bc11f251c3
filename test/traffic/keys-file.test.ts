import {
  chmodSync,
  lstatSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  rmSync,
  statSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect } from 'chai';
import { loadKeysFile } from '../../src/config/keys/keys-file.js';
import { hashApiKey } from '../../src/traffic/access/api-key.js';
import { until } from '../support/until.js';
import { trafficFixture } from './relays.js';

const KEY = { id: 'ann', hash: hashApiKey('secret'), owner: 'Café Zürich' };
const SHOWN = { 'x-api-key': 'secret' };

describe('the keys file', () => {
  const fixture = trafficFixture();
  let folder;
  let path;
  beforeEach(() => {
    folder = mkdtempSync(join(tmpdir(), 'hbar-relay-keys-'));
    path = join(folder, 'keys.json');
    fixture.own({ close: () => rmSync(folder, { recursive: true }) });
  });
  const save = (content) => writeFileSync(path, content.constructor === Object ? JSON.stringify(content) : content);
  const load = (content) => {
    save(content);
    return loadKeysFile(fixture.parts({ API_KEYS_FILE: path }).config);
  };

  const typed = `// Our partners\r
    { "version": 1, "keys": [{ "id": " ANN ", "hash": "${KEY.hash.toUpperCase()}", "owner": "Café Zürich",\r
      "active": "FALSE", "tier": " extended", "planId": "", "expiresAt": "2031-01-31 12:00:00+0100",\r
      "limits": { "ratePerSecond": "0.5", "unitsPerDay": "1_000_000", "burst": null }, },],\r
      "revocations": [{ "kind": "IP", "value": "2001:DB8::1/32" }] }`;
  for (const [encoding, bytes] of [
    ['UTF-8 with a byte-order mark', Buffer.from(`\uFEFF${typed}`)],
    ['UTF-16', Buffer.from(`\uFEFF${typed}`, 'utf16le')],
    ['Windows-1252', Buffer.from(typed, 'latin1')],
  ]) {
    it(`is read as people type it, in ${encoding}`, () => {
      const limits = { ratePerSecond: 0.5, unitsPerDay: 1_000_000, burst: null };
      expect(JSON.parse(JSON.stringify(load(bytes)))).to.deep.equal({
        keys: [{ ...KEY, active: false, tier: 'EXTENDED', expiresAt: '2031-01-31T11:00:00.000Z', limits }],
        plans: [],
        revocations: [{ kind: 'ip', value: '2001:db8::/32' }],
      });
    });
  }

  for (const [content, problem] of [
    [{ version: 2, teams: [] }, /keys.json: version must be 1, the format this release reads$/],
    [' \n', 'keys.json is empty; write {} in it'],
    ['[]', 'keys.json must be an object'],
    ['{"keys": [\n{"id"}]}', 'keys.json: line 2, column 6: not valid JSON'],
    [{ keys: [{ ...KEY, hash: 'secret' }] }, "keys.json: keys item 1 hash must be the key's SHA-256"],
    [
      { keys: [{ ...KEY, expires: '2031-01-01' }] },
      'keys item 1 has the unknown member "expires" (did you mean "expiresAt"?)',
    ],
    [{ keys: [{ ...KEY, expiresAt: '01/02/2031' }] }, 'keys item 1 expiresAt must be a date such as'],
    [{ keys: [{ ...KEY, limits: { ratePerSecond: '1.000' } }] }, 'limits ratePerSecond must be a number'],
    ['{"plans": [{"id": "p", "limits": {"unitsPerDay": 10.000}}]}', 'item 1 limits unitsPerDay must be a whole number'],
    ['{"plans": [{"id": "p", "limits": {"ratePerSecond": 1.500}}]}', 'plans item 1 limits ratePerSecond must be'],
    [{ keys: [KEY, { ...KEY, id: 'bob' }] }, 'keys item 2 has the same hash as item 1'],
    [{ revocations: [{ kind: 'sender', value: '0x1' }] }, 'revocations item 1 value must be an address'],
  ]) {
    it(`is refused with "${problem}"`, () => expect(() => load(content)).to.throw(problem));
  }

  it('reads a fraction that is plainly one, and an empty flag as its default', () => {
    const keys = [undefined, '', null].map((active, index) => ({
      ...KEY,
      id: `key-${index}`,
      hash: hashApiKey(String(index)),
      active,
      limits: { ratePerSecond: [0.125, 2.5, 1.25][index] },
    }));
    expect(load({ keys }).keys.map(({ active, limits }) => [active, limits.ratePerSecond])).to.deep.equal([
      [true, 0.125],
      [true, 2.5],
      [true, 1.25],
    ]);
  });

  it('takes no tier whose limit may be a thousand times what it reads as', () => {
    expect(() => fixture.parts({ API_KEY_TIERS: '{"GOLD":{"unitsPerDay":10.000}}' })).to.throw('API_KEY_TIERS must be');
  });

  it('stops the start if it cannot be used', async () => {
    save('{');
    expect(await fixture.relay({ API_KEYS_FILE: path }).catch(({ name }) => name)).to.equal('ConfigError');
  });

  it('takes effect when it is edited, and is left alone while it is broken', async () => {
    const relay = await fixture.relay({ API_KEYS_FILE: path });
    save({ keys: [KEY] });
    await until(async () => (await relay.status(SHOWN)) === 200);

    save('{"keys": [');
    await until(() => relay.logs.some(({ msg }) => msg.includes('last good state')));
    expect(await relay.status(SHOWN)).to.equal(200);
    const { status, json } = await relay.admin('POST', '/keys', { owner: 'bob' });
    expect(`${status} ${json.error}`).to.match(/^503 .*mend the keys file first: .*line 1/);
    expect(readFileSync(path, 'utf8')).to.equal('{"keys": [');

    save({ keys: [{ ...KEY, active: false }] });
    await until(async () => (await relay.status(SHOWN)) === 401);
  });

  it('keeps an edit that was made just before a route writes it, and its link and mode', async () => {
    const link = join(folder, 'link.json');
    save('{}');
    symlinkSync(path, link);
    chmodSync(path, 0o640);
    const relay = await fixture.relay({ API_KEYS_FILE: link });
    save({ keys: [KEY] });
    const { id } = await relay.newKey();

    expect(JSON.parse(readFileSync(path, 'utf8')).keys.map((key) => key.id)).to.deep.equal(['ann', id]);
    expect([lstatSync(link).isSymbolicLink(), statSync(path).mode & 0o777]).to.deep.equal([true, 0o640]);
    expect(readdirSync(folder)).to.have.length(3);
  });

  it('keeps an edit to the very key that a route changes next', async () => {
    save({ keys: [KEY] });
    const relay = await fixture.relay({ API_KEYS_FILE: path });
    save({ keys: [{ ...KEY, active: false }] });
    expect((await relay.admin('PATCH', '/keys/ann', { owner: 'bob' })).json).to.include({
      owner: 'bob',
      active: false,
    });
  });

  it('gives no key that it could not keep', async () => {
    const relay = await fixture.relay({ API_KEYS_FILE: join(folder, 'missing', 'keys.json') });
    const { status, json } = await relay.admin('POST', '/keys', { owner: 'bob' });
    expect(`${status} ${json.error}`).to.match(/^503 .*API_KEYS_FILE.*cannot be written \(ENOENT\)/);
    expect((await relay.admin('GET', '/keys')).json.total).to.equal(0);
  });

  it('holds the limits that the keys of a plan share', async () => {
    const limits = { ratePerSecond: 0.001, burst: 3 };
    const bob = { id: 'bob', hash: hashApiKey('other'), owner: 'bob' };
    save({
      keys: [KEY, bob].map((key) => ({ ...key, planId: 'team', limits })),
      plans: [{ id: 'team', limits: { ...limits, burst: 4 } }],
    });
    const plans = JSON.stringify([{ id: 'team', subscriptionTier: 'BASIC' }]);
    const relay = await fixture.relay({ API_KEYS_FILE: path, HBAR_SPENDING_PLANS_CONFIG: plans });
    expect([await relay.served(9, SHOWN), await relay.served(9, {}, '/key/other')]).to.deep.equal([3, 1]);
    expect(await relay.refusal({}, '/key/other')).to.match(/^429 plan rate limit exceeded on eth_chainId/);
    await relay.admin('PUT', '/plans/team/limits', { ...limits, burst: 5 });
    expect((await relay.admin('GET', '/plans/team/limits')).json.limits.burst).to.equal(5);
    expect(await relay.served(9, {}, '/key/other')).to.equal(1);
    await relay.admin('DELETE', '/plans/team/limits');
    expect(await relay.served(9, {}, '/key/other')).to.equal(1);
  });
});
