import { equal, ok } from 'node:assert/strict';
import { setTimeout as sleep } from 'node:timers/promises';
import { NOTE } from '../../methods/network.js';
import { inTurn, medianOf, show } from '../figures.js';
import { wrk } from '../wrk.js';

const MAX_ROUNDS = 3;
const SMALL_REQUESTS = { calls: [['eth_chainId']], expected: '"0x12a"', connections: 1, pauseMs: 5, seconds: 120 };

/** Asks a relay that has nothing cached, while another process times small requests to it. */
async function coldRow(stage, ask) {
  const samples = await inTurn(Math.min(stage.rounds, MAX_ROUNDS), () =>
    stage.withRelay({ DEBUG_API_ENABLED: 'true' }, async (relay) => {
      await relay.call('eth_getBlockByNumber', stage.net.probe.block, true);
      const small = wrk(relay.url, SMALL_REQUESTS);
      try {
        await sleep(300);
        const sample = await relay.measure(() => ask(relay));
        small.stop();
        return { ...sample, ...(await small) };
      } finally {
        small.stop();
        await small.catch(() => undefined);
      }
    }),
  );
  const [ms, cpuMs, grownMb, maxMs] = ['ms', 'cpuMs', 'grownMb', 'maxMs'].map((name) => show(medianOf(samples, name)));
  return `${ms} ms; ${cpuMs} ms of CPU; ${grownMb} MB more; the slowest small request took ${maxMs} ms`;
}

const blockRow = (count) => async (stage) => {
  const { number } = await stage.blockOf(count);
  return coldRow(stage, async (relay) =>
    equal((await relay.call('eth_getBlockByNumber', number, true)).transactions.length, count),
  );
};

/** In blocks of ten transactions, with 100 logs each. */
const logsRow = (count) => async (stage) => {
  const { net } = stage;
  const blocks = await inTurn(count / 1000, () => net.inOneBlock(() => inTurn(10, () => net.invoke('note', [1, 100]))));
  const filter = { fromBlock: blocks[0], toBlock: blocks.at(-1), address: net.probe.address, topics: [NOTE] };
  return coldRow(stage, async (relay) => equal((await relay.call('eth_getLogs', filter)).length, count));
};

/** An endless loop, which takes a step for about every 4 gas. */
const traceRow = (steps) => async (stage) => {
  const { net } = stage;
  const { hash } = await net.invoke('fail', [4], { gasLimit: 22_000 + steps * 4 });
  await net.devnet.controls.idle();
  return coldRow(stage, async (relay) => {
    const { structLogs } = await relay.call('debug_traceTransaction', hash, { tracer: 'opcodeLogger' });
    ok(structLogs.length > steps * 0.8, `only ${structLogs.length} steps`);
  });
};

export const largeAnswerRows = {
  'cold-block-300': blockRow(300),
  'cold-block-3000': blockRow(3000),
  'logs-1000': logsRow(1000),
  'logs-10000': logsRow(10_000),
  'trace-5000': traceRow(5000),
  'trace-50000': traceRow(50_000),
};
