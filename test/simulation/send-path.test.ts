import { execFile } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { expect } from 'chai';

const FIRST_SEED = process.env.SEED ?? '1';
const SEEDS = 300;

describe(`the send path, simulated with ${SEEDS} seeds from ${FIRST_SEED}`, () => {
  // In a process of its own, since it replaces the global timers.
  it('pays no more than its budget, runs what it accepted, and pays for no nonce twice without a fault', async () => {
    const args = ['--import=tsx/esm', fileURLToPath(new URL('main.ts', import.meta.url)), FIRST_SEED, String(SEEDS)];
    const output = await new Promise((resolve) =>
      execFile(process.execPath, args, (_, ...texts) => resolve(texts.join(''))),
    );
    expect(output).to.match(/^\{"seeds"/);
    const { seeds, failed, ran, refused } = JSON.parse(output);
    expect([seeds, failed]).to.eql([SEEDS, 0]);
    expect(Math.min(ran, refused), 'the runs must send and refuse to mean anything').to.be.above(SEEDS / 4);
  }).timeout(200_000);
});
