import { execFile } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { expect } from 'chai';

const FIRST_SEED = process.env.SEED ?? '1';
const SEEDS = Number(process.env.RUNS ?? 60);

/** In a process of its own, since it replaces the global timers. */
function play() {
  const main = fileURLToPath(new URL('../simulation/stranger/main.ts', import.meta.url));
  const args = ['--import=tsx/esm', main, FIRST_SEED, String(SEEDS)];
  return new Promise((resolve) => execFile(process.execPath, args, (_, ...texts) => resolve(texts.join(''))));
}

describe(`a stranger with many addresses and IPs, simulated with ${SEEDS} seeds from ${FIRST_SEED}`, () => {
  it("cannot get other users' transfers refused without paying more than the operator", async () => {
    const output = await play();
    expect(output).to.match(/^\{"seeds"/);
    const { seeds, failed, refused, transfers } = JSON.parse(output);
    expect({ seeds, failed }).to.eql({ seeds: SEEDS, failed: 0 });
    expect(refused, 'refusals by the allowance').to.be.above(SEEDS);
    expect(transfers, "other users' transfers").to.be.above(SEEDS);
  }).timeout(200_000 + 2000 * SEEDS);
});
