import { expect } from 'chai';
import { cleanup } from '../../support/cleanup.js';
import { until } from '../../support/until.js';
import { hang, HEAD, openPool, reply, stubMirror } from './stub-mirror.js';

const LEFT_OUT = 'A mirror follows another network than the rest, and is left out';

describe('MirrorPool with mirrors of different networks', () => {
  const own = cleanup();
  const stub = async (more = {}) => Object.assign(own(await stubMirror()), more);
  async function open(stubs, settings = {}) {
    const urls = stubs.map(({ url }) => url);
    const pool = own(await openPool(urls, { MIRROR_NODE_PROBE_INTERVAL_MS: 20, ...settings }, { ready: false }));
    const leftOut = () => pool.runtime.logs.filter(({ level, msg }) => level === 50 && msg === LEFT_OUT);
    return Object.assign(pool, { leftOut: () => leftOut().map(({ mirror }) => mirror) });
  }
  const checkedAgain = (mirror) => {
    const count = mirror.probes.length;
    return until(() => mirror.probes.length > count + 1);
  };

  for (const [what, other] of [
    ['at the same block', {}],
    ['a little behind', { head: 8 }],
    ['a little ahead', { head: 12 }],
    ['with far more blocks', { head: 90_001, aheadBy: 89_990 }],
    ['with far more blocks, and only the latest', { head: 90_001, aheadBy: 89_990, oldest: 89_000 }],
    ['that stopped long ago, as before a reset', { head: 5000, aheadBy: 90_000 }],
  ]) {
    it(`gives no read, not even the first, to another network ${what}`, async () => {
      const [ours, theirs] = [await stub(), await stub({ network: 2, ...other })];
      const pool = await open([ours, theirs]);
      const answers = await Promise.all([1, 2, 3, 4].map(() => pool.get(HEAD)));
      expect(answers.map(({ from }) => from)).to.eql(Array(4).fill(ours.url));
      await checkedAgain(theirs);
      expect([pool.leftOut(), pool.health()]).to.eql([[theirs.url], [true, false]]);

      await ours.close();
      expect((await pool.error()).message).to.include('the connection failed');
      expect(theirs.reads).to.eql([]);
    });
  }

  it('follows the majority, wherever it stands in the list', async () => {
    const stubs = [await stub({ network: 2 }), await stub({ head: 9 }), await stub()];
    const pool = await open(stubs, { MIRROR_NODE_TIMEOUT: 100_000 });
    await until(() => pool.health().join() === 'false,true,true');
    expect(await until(() => pool.leftOut()[0])).to.equal(stubs[0].url);
  });

  it('takes mirrors of one network whose histories do not overlap', async () => {
    const pool = await open([await stub(), await stub({ head: 500, oldest: 400 })]);
    await until(() => pool.health()[1]);
    expect(pool.leftOut()).to.eql([]);
  });

  it('asks nothing more once it knows', async () => {
    const [a, b] = [await stub(), await stub({ head: 11 })];
    const pool = await open([a, b]);
    await until(() => pool.health().every(Boolean));
    a.head = b.head = 12;
    await checkedAgain(b);
    expect([a.lookups, b.lookups]).to.eql([[], ['/api/v1/blocks/10']]);
  });

  it('starts without a standby that is silent, and compares it when it answers', async () => {
    const [ours, late] = [await stub(), await stub({ network: 2, onProbe: hang })];
    const pool = await open([ours, late], { MIRROR_NODE_TIMEOUT: 2000 });
    expect(await pool.get()).to.eql({ from: ours.url });
    late.onProbe = undefined;
    await until(() => pool.leftOut().length > 0);
  });

  it('starts on the second mirror when the first is down', async () => {
    const [down, second] = [await stub({ onProbe: reply(503) }), await stub()];
    expect(await (await open([down, second])).get()).to.eql({ from: second.url });
  });

  it('gives the reason when none has ever answered', async () => {
    const pool = await open([await stub({ onProbe: reply(401) }), await stub({ onProbe: reply(401) })]);
    expect((await pool.error()).message).to.equal('mirror node unavailable: it answered HTTP 401');
  });

  it('neither uses nor blames a mirror that could not be compared yet', async () => {
    const [a, b] = [await stub(), await stub({ head: 11, onLookup: reply(503) })];
    const pool = await open([a, b]);
    await checkedAgain(b);
    expect([await pool.sources(3), pool.leftOut()]).to.eql([Array(3).fill(a.url), []]);
    b.onLookup = undefined;
    await until(() => pool.health()[1]);
  });

  it('leaves out a mirror that changes its network, until it is back', async () => {
    const [a, b] = [await stub(), await stub()];
    const pool = await open([a, b]);
    await until(() => pool.health().every(Boolean));
    Object.assign(a, { network: 2, head: 90_001, aheadBy: 89_990 });
    await until(() => pool.leftOut().length > 0);
    expect([pool.leftOut(), await pool.sources(2)]).to.eql([[a.url], [b.url, b.url]]);
    Object.assign(a, { network: 1, head: 11, aheadBy: 0 });
    await until(() => pool.health().every(Boolean));
  });
});
