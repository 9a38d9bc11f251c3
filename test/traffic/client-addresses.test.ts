import { expect } from 'chai';
import fc from 'fast-check';
import { ClientAddresses } from '../../src/traffic/callers/client-addresses.js';
import { trafficFixture } from './relays.js';

const CLIENT = '198.51.100.7';
const forwardedFor = (value) => ({ 'x-forwarded-for': value });

describe("a caller's address", () => {
  const fixture = trafficFixture();
  const finder = (settings) => {
    const { config, runtime } = fixture.parts(settings);
    const addresses = new ClientAddresses(config, runtime.logger);
    return (remoteAddress, headers = {}) => addresses.callerOf({ socket: { remoteAddress }, headers });
  };

  for (const [what, proxies, headers, ip] of [
    ['the last entry', '10.0.0.0/8', forwardedFor(`203.0.113.1, ${CLIENT}`), CLIENT],
    ['the first entry that is no proxy', '10.0.0.0/8', forwardedFor(`10.9.9.9,${CLIENT} , 10.0.0.2`), CLIENT],
    ['the furthest entry, if all are proxies', '10.0.0.0/8', forwardedFor('10.0.0.3, 10.0.0.2'), '10.0.0.3'],
    ['the proxy, if it names nobody', '10.0.0.0/8', {}, '10.0.0.1'],
    ['one hop away', '1', forwardedFor(`203.0.113.1, ${CLIENT}`), CLIENT],
    ['two hops away', '2', forwardedFor(`203.0.113.1, ${CLIENT}, 192.0.2.5`), CLIENT],
    ['without its port', '1', forwardedFor(`${CLIENT}:4711`), CLIENT],
    ['IPv4, if it is mapped', '1', forwardedFor('::FFFF:c633:6407'), CLIENT],
    ['in canonical form', '1', forwardedFor('[2001:DB8:0::1]:80'), '2001:db8::1'],
    ['in Forwarded', '1', { forwarded: `for=203.0.113.1, proto=https;For="${CLIENT}:_a";by=10.0.0.1` }, CLIENT],
    ['in Forwarded, as IPv6', '1', { forwarded: 'for="[2001:db8::1]:4711"' }, '2001:db8::1'],
    ['not hidden by an open quote', '1', { forwarded: `for=203.0.113.1;a=", for=${CLIENT}` }, CLIENT],
    ['not inside quotes', '1', { forwarded: `for=${CLIENT};host="a\\",for=203.0.113.1;b="` }, CLIENT],
    ['in X-Forwarded-For first', '1', { ...forwardedFor(CLIENT), forwarded: 'for=203.0.113.1' }, CLIENT],
  ]) {
    it(`is ${what}`, () => {
      const caller = finder({ TRUSTED_PROXIES: proxies })('::ffff:10.0.0.1', headers);
      expect([caller.ip, caller.undeclaredProxy]).to.deep.equal([ip, undefined]);
    });
  }

  it('is read from TRUSTED_PROXY_HEADER alone, where that is set', () => {
    const find = finder({ TRUSTED_PROXIES: '1', TRUSTED_PROXY_HEADER: 'Forwarded' });
    expect(find('10.0.0.1', { ...forwardedFor('203.0.113.1'), forwarded: `for=${CLIENT}` }).ip).to.equal(CLIENT);
    expect(find('10.0.0.1', forwardedFor('203.0.113.1')).ip).to.equal('10.0.0.1');
  });

  it('is not looked for beyond an entry that is no address', () => {
    expect(finder({ TRUSTED_PROXIES: '10.0.0.0/8' })('10.0.0.1', forwardedFor(`${CLIENT}, unknown`))).to.deep.equal({
      ip: '10.0.0.1',
      undeclaredProxy: 'private',
    });
  });

  it('does not depend on anything that the client wrote before the proxy', () => {
    const find = finder({ TRUSTED_PROXIES: '10.0.0.0/8' });
    const forged = fc.string({ unit: fc.constantFrom('"', '\\', ',', ';', 'for=', ' ', '10.0.0.2', '203.0.113.1') });
    const property = fc.property(forged, (text) => {
      expect(find('10.0.0.1', forwardedFor(`${text}, ${CLIENT}`)).ip).to.equal(CLIENT);
      expect(find('10.0.0.1', { forwarded: `${text}, for="${CLIENT}"` }).ip).to.equal(CLIENT);
    });
    fc.assert(property, { seed: 6, numRuns: 300 });
  });

  it('says when it may be that of an undeclared proxy', () => {
    const find = finder({ TRUSTED_PROXIES: '10.0.0.1' });
    expect(find('10.0.0.2', forwardedFor(CLIENT))).to.deep.equal({ ip: '10.0.0.2', undeclaredProxy: 'private' });
    expect(find('::1', { forwarded: `for=${CLIENT}` }).undeclaredProxy).to.equal('private');
    expect(find('8.8.8.8', { 'x-real-ip': CLIENT })).to.deep.equal({ ip: '8.8.8.8', undeclaredProxy: 'public' });
    expect(find('10.0.0.2')).to.deep.equal({ ip: '10.0.0.2' });
  });

  it('has one quota whatever X-Forwarded-For says, with one warning', async () => {
    const relay = await fixture.relay({ TIER_2_RATE_LIMIT: 5 });
    expect(await relay.served(50, (index) => forwardedFor(`203.0.113.${index}`))).to.equal(5);
    expect(relay.logs.filter(({ msg }) => msg.includes('TRUSTED_PROXIES'))).to.have.length(1);
  });

  it('has a quota of its own behind a trusted proxy, which an IPv6 /64 shares', async () => {
    const relay = await fixture.relay({ TIER_2_RATE_LIMIT: 2, TRUSTED_PROXIES: '127.0.0.1' });
    expect(await relay.served(10, (index) => forwardedFor(`203.0.113.${index}`))).to.equal(10);
    expect(await relay.served(10, (index) => forwardedFor(`2001:db8:0:1:${index}::1`))).to.equal(2);
    expect(await relay.served(10, (index) => forwardedFor(`2001:db8:1:${index}::1`))).to.equal(10);
  });

  it('is exempt on the allow-list, unless it is an undeclared proxy', async () => {
    const relay = await fixture.relay({ TIER_2_RATE_LIMIT: 1, RATE_LIMIT_ALLOWLIST: '127.0.0.0/31' });
    expect(await relay.served(5)).to.equal(5);
    expect(await relay.served(5, forwardedFor(CLIENT))).to.equal(1);
    expect(await fixture.clientFrom(relay.url, '127.0.0.2').served(5, forwardedFor('127.0.0.1'))).to.equal(1);
  });
});
