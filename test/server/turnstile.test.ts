import { setImmediate as nextTurn } from 'node:timers/promises';
import { expect } from 'chai';
import { Turnstile } from '../../src/server/http/turnstile.js';

/** How many turns of the event loop end before the work goes on. `eachTurn` stands for what sockets bring. */
async function turnsWaited(turnstile, eachTurn = () => undefined) {
  let passed = false;
  void turnstile.pass().then(() => (passed = true));
  let turns = 0;
  while (!passed) {
    eachTurn(turns++);
    await nextTurn();
  }
  return turns;
}

describe('Turnstile', () => {
  it('lets the work of one turn go on at its end, in order and step by step', async () => {
    const turnstile = new Turnstile();
    const steps = [];
    const work = async (name) => {
      await turnstile.pass();
      steps.push(`read ${name}`);
      await undefined;
      steps.push(`write ${name}`);
    };
    await Promise.all([work('a'), Promise.resolve().then(() => work('b'))]);
    expect(steps).to.eql(['read a', 'read b', 'write a', 'write b']);
    expect(await turnsWaited(turnstile)).to.equal(1);
  });

  it('lingers only while more keeps arriving', async () => {
    const turnstile = new Turnstile();
    expect(await turnsWaited(turnstile, (turn) => turn < 5 && turnstile.linger())).to.equal(6);
    expect(await turnsWaited(turnstile)).to.equal(1);
  });

  it('does not linger for what arrived in an earlier turn', async () => {
    const turnstile = new Turnstile();
    turnstile.linger();
    await nextTurn();
    expect(await turnsWaited(turnstile)).to.equal(1);
  });

  it('can be opened before the turn ends', async () => {
    const turnstile = new Turnstile();
    const passed = turnstile.pass().then(() => 'passed');
    turnstile.open();
    expect(await Promise.race([passed, new Promise((resolve) => process.nextTick(queueMicrotask, resolve))])).to.equal(
      'passed',
    );
    expect(await turnsWaited(turnstile)).to.equal(1);
  });

  it('is not held shut by a flood of connections', async () => {
    const turnstile = new Turnstile();
    expect(await turnsWaited(turnstile, () => turnstile.linger())).to.equal(65);
  });
});
