import { match } from 'node:assert/strict';
import { untilReady } from '../../support/relay.js';
import { inTurn, medianOf, show, verdict } from '../figures.js';
import { besideSmallRequests } from '../wrk.js';

/** Deployments, so that the chain needs no contract. One jumps back for ever. The other stops, and is new each time. */
const LOOP = { data: '0x5b600056', gas: '0xe4e1c0' };
const SMALL_CALL = ['eth_call', { data: '0x00<serial>' }, 'latest'];

export const devnetRows = {
  async 'devnet-loop'(stage) {
    const starts = await inTurn(stage.rounds, async () => {
      const relay = await stage.startOnOwnDevnet();
      try {
        await untilReady(relay);
        await relay.call('eth_call', { data: '0x00' });
        const loop = async () => match((await relay.error('eth_call', LOOP)).message, /gas/i);
        return { ...(await besideSmallRequests(relay, loop, SMALL_CALL)), startMs: relay.startMs };
      } finally {
        await relay.close();
      }
    });
    const [ms, maxMs, startMs] = ['ms', 'maxMs', 'startMs'].map((name) => medianOf(starts, name));
    return [
      `${show(ms)} ms for 15,000,000 gas`,
      `the slowest other eth_call took ${show(maxMs)} ms, ${verdict(maxMs, 100, ' ms')}`,
      `${show(startMs)} ms until live, with the devnet`,
    ].join('; ');
  },
};
