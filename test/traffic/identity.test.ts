import { expect } from 'chai';
import { exportJWK, generateKeyPair, SignJWT, UnsecuredJWT } from 'jose';
import { bearer, startServer, stoppedClock, trafficFixture } from './relays.js';

const SECRET = 'a secret of at least thirty-two characters';

const signed = async (claims, key = Buffer.from(SECRET), header = { alg: 'HS256' }) =>
  bearer(await new SignJWT(claims).setProtectedHeader(header).sign(key));

describe('RATE_LIMIT_IDENTITY', () => {
  const fixture = trafficFixture();

  for (const [source, request] of [
    ['header:X-User', (user) => [{ 'x-user': user }]],
    ['header:X-Api-Key', (user) => [{ 'x-api-key': user }]],
    ['header:Authorization', (user) => [bearer(user)]],
    ['cookie:session', (user) => [{ cookie: `old_session=x; session="${user}"; theme=dark` }]],
    ['query:user', (user) => [{}, `/?a=b&user=${user}`]],
    ['path', (user) => [{}, `/tenants/${user}`]],
    ['path:2', (user) => [{}, `/tenants/${user}/${Math.random()}`]],
  ]) {
    it(`counts by ${source} from a trusted proxy, and otherwise by IP`, async () => {
      const relay = await fixture.relay({
        RATE_LIMIT_IDENTITY: source,
        TRUSTED_PROXIES: '127.0.0.1',
        TIER_2_RATE_LIMIT: 2,
      });
      const served = async (client) => {
        const counts = [];
        for (const user of ['ann', 'bob', 'ann', '127.0.0.1']) counts.push(await client.served(3, ...request(user)));
        return counts;
      };
      expect(await served(relay)).to.deep.equal([2, 2, 0, 2]);
      expect(await relay.refusal(...request('ann'))).to.match(/^429 caller rate limit exceeded on eth_chainId/);
      expect(await relay.served(3)).to.equal(2);
      expect(await served(fixture.clientFrom(relay.url, '127.0.0.2'))).to.deep.equal([2, 0, 0, 0]);
    });
  }

  describe('as the claim of a JWT', () => {
    const settings = { RATE_LIMIT_IDENTITY: 'jwt:sub', TIER_2_RATE_LIMIT: 2 };

    it('counts by the claim, and by IP without it', async () => {
      const relay = await fixture.relay({ ...settings, JWT_SECRET: SECRET });
      expect(await relay.served(3, await signed({ sub: 'ann' }))).to.equal(2);
      expect(await relay.served(3, await signed({ sub: 'ann', jti: 'another token' }))).to.equal(0);
      expect(await relay.served(3, await signed({ sub: 'bob' }))).to.equal(2);
      expect(await relay.served(3, await signed({ name: 'cat' }))).to.equal(2);
      expect(await relay.served(3)).to.equal(0);
    });

    it('refuses a token that is forged, unsigned, meant for others or expired', async () => {
      const clock = stoppedClock();
      const relay = await fixture.relay(
        { ...settings, JWT_SECRET: SECRET, JWT_ISSUER: 'us', JWT_AUDIENCE: 'rpc' },
        clock,
      );
      const claims = { sub: 'ann', iss: 'us', aud: 'rpc', exp: clock.now() / 1000 + 10 };
      for (const headers of [
        await signed(claims, Buffer.from(SECRET.toUpperCase())),
        bearer(new UnsecuredJWT(claims).encode()),
        await signed({ ...claims, iss: 'them' }),
        await signed({ ...claims, aud: 'mail' }),
        bearer('eyJ.not.json'),
      ]) {
        expect(await relay.refusal(headers)).to.equal('401 invalid token');
      }
      const good = await signed(claims);
      expect(await relay.status(good)).to.equal(200);
      clock.advance(10_000);
      expect(await relay.refusal(good)).to.equal('401 the token has expired');
    });

    it('blocks a revoked claim, also in a token that was seen before', async () => {
      const relay = await fixture.relay({ ...settings, JWT_SECRET: SECRET });
      const headers = await signed({ sub: 'auth0|ann/1' });
      expect(await relay.status(headers)).to.equal(200);
      await relay.admin('POST', `/revocations/claim/${encodeURIComponent('auth0|ann/1')}`);
      expect(await relay.refusal(headers)).to.equal('403 this identity is blocked');
      expect(await relay.status(await signed({ sub: 'auth0|ann' }))).to.equal(200);
    });

    it('verifies against a JWKS, and counts by IP while that is down', async () => {
      const clock = stoppedClock();
      const [ours, theirs] = await Promise.all([generateKeyPair('ES256'), generateKeyPair('ES256')]);
      const jwks = JSON.stringify({ keys: [{ ...(await exportJWK(ours.publicKey)), kid: 'one' }] });
      let fetches = 0;
      const server = fixture.own(
        await startServer((_, response) => response.writeHead(++fetches === 1 ? 503 : 200).end(jwks)),
      );
      const relay = await fixture.relay({ ...settings, JWT_JWKS_URL: server.url }, clock);
      const token = (sub, { privateKey } = ours) => signed({ sub }, privateKey, { alg: 'ES256', kid: 'one' });

      expect([await relay.served(3, await token('ann')), await relay.served(3, await token('bob'))]).to.deep.equal([
        2, 0,
      ]);
      expect(fetches).to.equal(1);
      clock.advance(5000);
      expect([await relay.served(3, await token('ann')), await relay.served(3, await token('bob'))]).to.deep.equal([
        2, 2,
      ]);
      expect(await relay.refusal(await token('cat', theirs))).to.equal('401 invalid token');
      expect(await relay.refusal(await signed({ sub: 'cat' }, Buffer.from(jwks)))).to.equal('401 invalid token');
      expect(fetches).to.equal(2);
    });
  });

  it("leaves a gateway's own credentials alone when nothing is configured", async () => {
    const relay = await fixture.relay({ ADMIN_API_KEY: '' });
    for (const headers of [
      await signed({}),
      bearer('opaque'),
      { 'x-api-key': 'opaque' },
      { authorization: 'Basic YTpi' },
    ]) {
      expect(await relay.status(headers)).to.equal(200);
    }
    expect(await relay.refusal({}, '/key/hbr_0123')).to.equal('401 invalid API key');
  });
});
