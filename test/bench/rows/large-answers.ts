import { equal, ok } from 'node:assert/strict';
import { randomBytes } from 'node:crypto';
import { NOTE } from '../../methods/network.js';
import { inTurn, medianOf, show } from '../figures.js';
import { besideSmallRequests } from '../wrk.js';

const MAX_ROUNDS = 3;

/** Asks a relay that has nothing cached, while another process times small requests to it. */
async function coldRow(stage, ask) {
  const samples = await inTurn(Math.min(stage.rounds, MAX_ROUNDS), () =>
    stage.withRelay({ DEBUG_API_ENABLED: 'true' }, async (relay) => {
      await relay.call('eth_getBlockByNumber', stage.net.probe.block, true);
      return besideSmallRequests(relay, () => ask(relay));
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

/** 100 transactions with the largest call data are one page of the mirror's, of 26 MB. */
async function longPageRow(stage) {
  const { net } = stage;
  const call = {
    to: net.accounts[9].address,
    data: `0x${randomBytes(128 * 1024).toString('hex')}`,
    gasLimit: 6_000_000,
  };
  await net.devnet.controls.idle();
  const number = await net.inOneBlock(() => inTurn(100, () => net.send(net.accounts[8], call)));
  return coldRow(stage, async (relay) =>
    equal((await relay.call('eth_getBlockByNumber', number, false)).transactions.length, 100),
  );
}

export const largeAnswerRows = {
  'long-page': longPageRow,
  'cold-block-300': blockRow(300),
  'cold-block-3000': blockRow(3000),
  'logs-1000': logsRow(1000),
  'logs-10000': logsRow(10_000),
  'trace-5000': traceRow(5000),
  'trace-50000': traceRow(50_000),
};
