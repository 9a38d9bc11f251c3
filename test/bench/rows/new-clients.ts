import { setTimeout as sleep } from 'node:timers/promises';
import { rpcClient } from '../../support/rpc-client.js';
import { compare, inTurn, medianOf, show } from '../figures.js';
import { wrk } from '../wrk.js';

const CHAIN_ID = { calls: [['eth_chainId']], expected: '"result":"0x12a"' };

/** 200 clients connect at once, while 500 others keep the relay busy. */
async function connectToBusyRelay({ net }, relay) {
  const calls = [['eth_chainId'], ['eth_blockNumber'], ['eth_getBalance', net.accounts[9].address, 'latest']];
  const load = wrk(relay.url, { calls, expected: '"result"', connections: 500, seconds: 60 });
  const client = rpcClient(relay.url);
  try {
    await sleep(2500);
    return await relay.measure(() => Promise.all(Array.from({ length: 200 }, () => client.call('eth_chainId'))));
  } finally {
    load.stop();
    await Promise.all([load, client.close()]);
  }
}

export const newClientRows = {
  'new-clients': (stage) =>
    stage.withRelay({}, async (relay) => {
      const samples = await inTurn(stage.rounds, () => connectToBusyRelay(stage, relay));
      const afterwards = await compare(stage, () => stage.load(relay, CHAIN_ID));
      return `${show(medianOf(samples, 'ms'))} ms until all are answered; eth_chainId afterwards: ${afterwards}`;
    }),
};
