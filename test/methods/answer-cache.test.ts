import { expect } from 'chai';
import { AnswerCache } from '../../src/methods/answer-cache.js';
import { JsonText } from '../../src/rpc/json-text.js';

describe('AnswerCache', () => {
  let head, nowMs, cache;
  beforeEach(() => {
    [head, nowMs] = [{ epoch: 0 }, 0];
    cache = new AnswerCache(head, { now: () => nowMs });
  });

  const keep = (key, lifetime, text = key) =>
    cache.compute(key, async () => ({ answer: new JsonText(text), lifetime }));
  const found = (...keys) => keys.filter((key) => cache.find(key));

  it('reuses each answer about latest for 200 ms from when it came', async () => {
    for (const [key, atMs] of Object.entries({ a: 0, b: 150, c: 200 })) {
      nowMs = atMs;
      await keep(key, 'latest');
    }
    const foundAt = (atMs) => ((nowMs = atMs), found('a', 'b', 'c').join(''));
    expect([200, 349, 350, 399, 400].map(foundAt)).to.eql(['bc', 'bc', 'c', 'c', '']);
  });

  it('keeps only final answers when the head moves, also of those that were on their way', async () => {
    await Promise.all([keep('final', 'final'), keep('latest', 'latest'), keep('never', 'never')]);
    expect(found('final', 'latest', 'never')).to.eql(['final', 'latest']);

    const onTheirWay = [keep('late final', 'final'), keep('late', 'latest', 'old')];
    head.epoch++;
    expect((await keep('late', 'never', 'new')).text).to.equal('new');
    await Promise.all(onTheirWay);
    expect(found('final', 'latest', 'late final', 'late')).to.eql(['final', 'late final']);
  });

  it('lets a flood of new calls push out no final answer, and bounds what it keeps of them', async () => {
    await keep('receipt', 'final');
    const megabyte = 'x'.repeat(2 ** 20);
    for (let call = 0; call < 100; call++) await keep(`call ${call}`, 'latest', megabyte);
    expect(found('receipt', 'call 0', 'call 99')).to.eql(['receipt', 'call 99']);
    expect(cache.size).to.be.at.most(17);
  });
});
