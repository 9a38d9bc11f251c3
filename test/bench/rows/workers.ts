import { setTimeout as sleep } from 'node:timers/promises';
import { inTurn, medianOf, show, verdict } from '../figures.js';

/** As many connections for each process, since the requests that one gets in a turn share much of their cost. */
const loadFor = (workers) => ({ calls: [['eth_chainId']], expected: '"result":"0x12a"', connections: 64 * workers });
const WARM_UP_SECONDS = 4;

/** A relay of one process and one of two workers take turns. The CPU time includes the primary's. */
const twoWorkers = (stage) =>
  stage.withRelay({}, (one) =>
    stage.withRelay({ WORKERS: '2' }, async (two) => {
      const bare = await stage.startBareWorkers();
      // Readiness speaks for one worker.
      await sleep(2000);
      await stage.load(one, { ...loadFor(1), seconds: WARM_UP_SECONDS });
      await stage.load(two, { ...loadFor(2), seconds: 2 * WARM_UP_SECONDS });
      await stage.load(bare, { ...loadFor(2), seconds: WARM_UP_SECONDS });
      const before = two.cpuMsByProcess();
      const samples = await inTurn(stage.rounds, async () => {
        const [alone, shared] = [await stage.load(one, loadFor(1)), await stage.load(two, loadFor(2))];
        const bareRatio = (await stage.load(bare, loadFor(2))).cpuUs / (await stage.yardstick());
        return { aloneUs: alone.cpuUs, sharedUs: shared.cpuUs, ratio: shared.cpuUs / alone.cpuUs, bareRatio };
      }).finally(() => bare.close());
      const spent = two.cpuMsByProcess().map((ms, index) => ms - before[index]);
      const [most, next] = spent.toSorted((a, b) => b - a);
      const [aloneUs, sharedUs, ratio] = ['aloneUs', 'sharedUs', 'ratio'].map((name) => medianOf(samples, name));
      return [
        `${show(ratio)} times the CPU of one process, ${verdict(ratio, 1.2)}`,
        `${show(sharedUs)} µs against ${show(aloneUs)}`,
        `two workers of the bare server take ${show(medianOf(samples, 'bareRatio'))} times the CPU of one`,
        `the busier worker did ${show((100 * most) / (most + next))}%`,
        `${show(two.residentMb())} MB against ${show(one.residentMb())}`,
      ].join('; ');
    }),
  );

export const workerRows = { 'workers-2': twoWorkers };
