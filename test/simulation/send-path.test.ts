import { execFile } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { expect } from 'chai';
import { EXCEPTIONS } from './exceptions.js';

const FIRST_SEED = process.env.SEED ?? '1';
const SEEDS = 300;

/** In a process of its own, since it replaces the global timers. */
function simulate(first, count) {
  const args = ['--import=tsx/esm', fileURLToPath(new URL('main.ts', import.meta.url)), String(first), String(count)];
  return new Promise((resolve) => execFile(process.execPath, args, (_, ...texts) => resolve(texts.join(''))));
}

describe(`the send path, simulated with ${SEEDS} seeds from ${FIRST_SEED}`, () => {
  it('pays no more than its budget, runs what it accepted, and pays for no nonce twice without a fault', async () => {
    const output = await simulate(FIRST_SEED, SEEDS);
    expect(output).to.match(/^\{"seeds"/);
    const { seeds, failed, ran, refused } = JSON.parse(output);
    expect([seeds, failed]).to.eql([SEEDS, 0]);
    expect(Math.min(ran, refused), 'the runs must send and refuse to mean anything').to.be.above(SEEDS / 4);
  }).timeout(200_000);

  it('allows only exceptions that the docs name', () => {
    for (const { name, page } of Object.values(EXCEPTIONS))
      expect(readFileSync(new URL(`../../docs/${page}`, import.meta.url), 'utf8'), page).to.include(`**${name}`);
  });

  it('gives no hash for a transaction that another replica dropped while this one was frozen', async () => {
    for (const seed of [33_686, 35_462]) expect(await simulate(seed, 2)).to.match(/^\{"seeds":2,"failed":0,/);
  });

  it('holds for both of two replicas that go on with one upload while Redis is down', async () => {
    for (const seed of [110_560, 126_899]) expect(await simulate(seed, 2)).to.match(/^\{"seeds":2,"failed":0,/);
  });
});
