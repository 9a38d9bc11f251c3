import { expect } from 'chai';
import { cleanup } from '../../support/cleanup.js';
import { until } from '../../support/until.js';
import { hang, HEAD, openPool, reply, stubMirror } from './stub-mirror.js';

describe('MirrorPool with several mirrors', () => {
  const own = cleanup();
  let a;
  let b;
  beforeEach(async () => ([a, b] = [own(await stubMirror()), own(await stubMirror())]));
  const open = async (settings?, urls = [a.url, b.url]) => own(await openPool(urls, settings));
  const withStandby = (settings?) => open(settings, [a.url, `${b.url};weight=0`]);
  const changes = (pool) => pool.runtime.logs.filter(({ level }) => level >= 30).map(({ msg }) => msg);

  describe('sharing the load', () => {
    it('follows the weights', async () => {
      const pool = await open({}, [`${a.url};weight=3`, b.url]);
      await pool.sources(40);
      expect([a.reads.length, b.reads.length]).to.eql([30, 10]);
    });

    it('uses a standby only when the others fail or are full', async () => {
      const pool = await withStandby({ MIRROR_NODE_HTTP_MAX_SOCKETS: 1 });
      expect(await pool.sources(3)).to.eql([a.url, a.url, a.url]);
      a.next.push(reply(503));
      expect(await pool.sources(2)).to.eql([b.url, a.url]);
      expect(await Promise.all([pool.get(), pool.get()])).to.eql([{ from: a.url }, { from: b.url }]);
    });

    it('gives each mirror its own credentials, and no others', async () => {
      const c = own(await stubMirror());
      const urls = [a.url, `${b.url.replace('//', '//me:p%40ss@')}/key/api/v1?token=t;x-api-key=b`, c.url];
      const pool = await open({ MIRROR_NODE_AUTH_HEADER: 'Bearer a', MIRROR_NODE_URL_HEADER_X_API_KEY: 'a' }, urls);
      await pool.sources(3, 'x?limit=1');
      const seen = [a, b, c].map(({ reads: [{ url, headers }] }) => [url, headers.authorization, headers['x-api-key']]);
      expect(seen).to.eql([
        ['/api/v1/x?limit=1', 'Bearer a', 'a'],
        ['/key/api/v1/x?limit=1&token=t', `Basic ${btoa('me:p@ss')}`, 'b'],
        ['/api/v1/x?limit=1', undefined, undefined],
      ]);
    });

    it('tells apart mirrors of one origin', async () => {
      const pool = await open({}, [`${a.url}/one`, `${a.url}/two`]);
      expect(pool.status().map(({ origin }) => origin)).to.eql([a.url, `${a.url}#2`]);
    });

    it('sends calls and traces to the web3 service, and takes it back once it simulates calls again', async () => {
      const pool = await open({ MIRROR_NODE_URL_WEB3: b.url, MIRROR_NODE_PROBE_INTERVAL_MS: 20 }, [a.url]);
      const routes = ['contracts/call', 'contracts/results/{id}/opcodes', 'contracts/results/{id}'];
      const answers = await Promise.all(routes.map((route) => pool.get('x', { route })));
      expect(answers.map(({ from }) => from)).to.eql([b.url, b.url, a.url]);
      expect(b.probes).to.eql([]);

      b.onRead = b.onServiceProbe = reply(502);
      await pool.error('contracts/call');
      await until(() => expect(pool.health()).to.eql([true, false]));
      b.onServiceProbe = undefined;
      await until(() => pool.health()[1]);
    });
  });

  describe('failures', () => {
    it('ejects a mirror after three failed reads, and fails none of them', async () => {
      const pool = await open();
      a.onRead = reply(503);
      expect(new Set(await pool.sources(20))).to.eql(new Set([b.url]));
      expect(a.reads).to.have.length(3);
      expect(pool.health()).to.eql([false, true]);
    });

    it('ejects a mirror after three failed checks, and takes it back after two good ones', async () => {
      const pool = await open({ MIRROR_NODE_PROBE_INTERVAL_MS: 10 });
      const script = [503, 503, 200, 503, 503, 503, 200, 503, 200, 200, 200];
      const healthBefore = [];
      a.onProbe = (response, answer) => {
        healthBefore.push(Number(pool.health()[0]));
        if (script.shift() === 503) reply(503)(response);
        else answer();
      };
      await until(() => script.length === 0);
      expect(healthBefore.slice(0, 11)).to.eql([1, 1, 1, 1, 1, 1, 0, 0, 0, 0, 1]);
      expect(changes(pool)).to.eql(['A mirror is failing', 'A mirror answers again']);
    });

    it('goes round a mirror that hangs, and soon stops asking it', async () => {
      const pool = await withStandby({ MIRROR_NODE_TIMEOUT: 3000 });
      a.onRead = hang;
      expect(await Promise.all([1, 2, 3].map(() => pool.get()))).to.eql(Array(3).fill({ from: b.url }));
      expect(pool.health()).to.eql([false, true]);
      await pool.sources(3);
      expect(a.reads).to.have.length(3);
    });

    it('leaves a mirror alone for as long as it asks', async () => {
      const pool = await withStandby();
      a.next.push(reply(429, { 'retry-after': '5' }));
      expect(await pool.sources(3)).to.eql([b.url, b.url, b.url]);
      expect(pool.health()).to.eql([true, true]);
    });

    it('still tries when every mirror is ejected', async () => {
      const pool = await open();
      a.onRead = b.onRead = reply(401);
      for (let i = 0; i < 3; i++) await pool.error();
      expect(pool.health()).to.eql([false, false]);
      b.onRead = undefined;
      expect(await pool.get()).to.eql({ from: b.url });
    });
  });

  describe('lag', () => {
    it('ejects a mirror that is far behind from the start, until it has caught up', async () => {
      a.head = 4;
      const pool = await open();
      await until(() => !pool.health()[0]);
      expect(await pool.sources(3)).to.eql([b.url, b.url, b.url]);
      a.head = 8;
      await until(() => pool.health()[0]);
      expect(changes(pool)).to.eql(['A mirror lags behind the others', 'A mirror has caught up']);
    });

    it('does not ask a mirror that lacks a block that an answer named, and asks it again once it has it', async () => {
      const pool = await open();
      a.next.push(reply(200, {}, '{"block_number":11,"memo":"\\"number\\":99"}'));
      a.head = 11;
      await pool.get();
      expect(new Set(await pool.sources(20))).to.eql(new Set([a.url]));
      b.head = 11;
      await until(async () => (await pool.get()).from === b.url);
      expect(await pool.sources(4)).to.have.members([a.url, a.url, b.url, b.url]);
    });

    it('shares the load while the chain grows, at one check for each block', async () => {
      const pool = await open();
      for (let block = 11; block <= 20; block++) {
        a.head = b.head = block;
        await pool.get(HEAD);
        await until(async () => new Set(await pool.sources(2)).size === 2);
      }
      expect(a.probes.length + b.probes.length).to.equal(2 + 10);
    });

    it('waits for a mirror to catch up when the one that was ahead dies', async () => {
      const pool = await open();
      a.head = 11;
      await pool.get(HEAD);
      await a.close();
      const answer = pool.get();
      await until(() => b.probes.length >= 3);
      expect(b.reads).to.eql([]);
      b.head = 11;
      expect(await answer).to.eql({ from: b.url });
    });

    it('fails rather than answer from before a shown block', async () => {
      const pool = await open({ MIRROR_NODE_TIMEOUT: 500 });
      pool.shown(12n);
      expect((await pool.error()).message).to.equal(
        'mirror node unavailable: no mirror that answers has reached block 12',
      );
      expect([...a.reads, ...b.reads]).to.eql([]);
    });

    it('never gives an older head, even from a mirror that had the newer one', async () => {
      const pool = await withStandby();
      await pool.get(HEAD);
      a.head = 9;
      expect((await pool.get(HEAD)).blocks[0].number).to.equal(10);
      expect(await pool.sources(2)).to.eql([b.url, b.url]);
    });
  });

  describe('pinned', () => {
    it('keeps to the mirror that gave the first answer, even when that fails', async () => {
      const pool = await open();
      const pinned = pool.pinned();
      a.next.push(reply(503));
      const answers = await Promise.all([1, 2, 3, 4].map(() => pool.get('x', {}, pinned)));
      expect(answers).to.eql(Array(4).fill({ from: b.url }));
      b.onRead = reply(403);
      expect((await pool.error('x', {}, pinned)).message).to.equal('mirror node unavailable: it answered HTTP 403');
      expect(a.reads).to.have.length(1);
    });

    it('is free to choose again until it has had an answer', async () => {
      const pool = await open();
      const pinned = pool.pinned();
      a.onRead = b.onRead = reply(403);
      await Promise.all([1, 2].map(() => pool.error('x', {}, pinned)));
      a.onRead = undefined;
      expect(await pool.sources(2, 'x', {}, pinned)).to.eql([a.url, a.url]);
    });
  });
});
