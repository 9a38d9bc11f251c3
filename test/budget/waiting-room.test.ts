import { expect } from 'chai';
import sinon from 'sinon';
import { WaitingRoom } from '../../src/budget/waiting-room.js';

describe('WaitingRoom', () => {
  let clock, room, free, tries, served;
  beforeEach(() => {
    clock = sinon.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout', 'performance'] });
    [room, free, tries, served] = [new WaitingRoom(), { a: 0, b: 0 }, 0, []];
  });
  afterEach(() => clock.restore());

  const ask = (name, lines = ['a'], terms) =>
    room.pass(
      lines,
      async () => {
        tries++;
        const line = lines.find((needed) => free[needed] === 0);
        if (line) return { line };
        for (const needed of lines) free[needed]--;
        served.push(name);
        return {};
      },
      5000,
      terms,
    );

  it('serves a thousand in order, for about one try each, and lets no newcomer past', async () => {
    const waiting = [ask(0)];
    await clock.tickAsync(0);
    for (let n = 1; n < 999; n++) waiting.push(ask(n));
    await clock.tickAsync(1000);
    expect(tries).to.equal(11);
    free.a = 600;
    waiting.push(ask(999));
    await clock.tickAsync(100);
    expect(served).to.deep.equal([...Array(600).keys()]);
    await clock.tickAsync(5000);
    expect((await Promise.all(waiting)).filter(({ line }) => line)).to.have.length(400);
    expect([tries < 1200, room.size]).to.deep.equal([true, 0]);
  });

  it("lets callers take turns, so that one caller's backlog does not delay another", async () => {
    const askAs = (caller, number) => void ask(`${caller} ${number}`, ['a'], { caller, isAbandoned: () => false });
    askAs('busy', 0);
    await clock.tickAsync(0);
    for (let n = 1; n < 500; n++) askAs('busy', n);
    free.a = 2;
    await clock.tickAsync(100);
    for (const n of [0, 1]) askAs('other', n);
    free.a = 4;
    await clock.tickAsync(100);
    expect(served).to.deep.equal(['busy 0', 'busy 1', 'busy 2', 'other 0', 'busy 3', 'other 1']);
  });

  it('lets an abandoned request go, wherever it stands', async () => {
    let isAbandoned = false;
    void ask('first');
    await clock.tickAsync(1);
    void ask('second', ['a'], { caller: '', isAbandoned: () => isAbandoned });
    await clock.tickAsync(200);
    expect(room.size).to.equal(2);
    isAbandoned = true;
    await clock.tickAsync(100);
    expect(room.size).to.equal(1);
  });

  it('moves one who is blocked elsewhere out of the way', async () => {
    void ask('first', ['a', 'b']);
    await clock.tickAsync(1);
    void ask('second');
    free.a = 2;
    room.wake();
    await clock.tickAsync(0);
    expect(served).to.deep.equal(['second']);
    free.b = 1;
    await clock.tickAsync(100);
    expect(served).to.deep.equal(['second', 'first']);
  });

  it("passes on a waiter's error and serves the next", async () => {
    const attempt = sinon.stub().rejects(new Error('Redis is down'));
    attempt.onFirstCall().resolves({ line: 'a' });
    const failing = room.pass(['a'], attempt, 5000).catch((error) => error.message);
    await clock.tickAsync(1);
    void ask('next');
    free.a = 1;
    await clock.tickAsync(100);
    expect([await failing, served]).to.deep.equal(['Redis is down', ['next']]);
  });

  it('ends a shorter wait first, whoever is ahead', async () => {
    void ask('fresh');
    await clock.tickAsync(1);
    let outcome;
    void room.pass(['a'], async () => ({ line: 'a' }), 1000).then((last) => (outcome = last));
    await clock.tickAsync(900);
    expect(outcome).to.equal(undefined);
    await clock.tickAsync(200);
    expect([outcome, room.size]).to.deep.equal([{ line: 'a' }, 1]);
  });

  it('answers everyone at once when it closes', async () => {
    const waiting = [ask(1), ask(2)];
    await clock.tickAsync(1);
    room.close();
    expect(await Promise.all(waiting)).to.deep.equal([{ line: 'a' }, { line: 'a' }]);
  });
});
