import { equal } from 'node:assert/strict';
import { setTimeout as sleep } from 'node:timers/promises';
import { hex } from '../../methods/network.js';
import { rpcClient } from '../../support/rpc-client.js';
import { inTurn, show, verdict } from '../figures.js';

const PARTNER_READS = 50;
const PAUSE_MS = 250;
const STRANGER_BATCHES = 4;
const BATCH_SIZE = 100;
/** The blocks that are read lie this far apart, so that the relay does not read ahead and each costs its own requests. */
const SPACING = 12;
const BLOCKS = 2 * PARTNER_READS + 2 * STRANGER_BATCHES * BATCH_SIZE;

const percentile = (times, share) => times.toSorted((a, b) => a - b)[Math.ceil(share * times.length) - 1];
const summary = (times) => `median ${show(percentile(times, 0.5))} ms, p99 ${show(percentile(times, 0.99))} ms`;

/** A stranger keeps four batches of uncached blocks in flight, and asks again for the blocks that were refused. */
async function flood(client, unread, isOver) {
  const totals = { served: 0, refused: 0 };
  async function sendBatches() {
    while (!isOver() && unread.length > 0) {
      const numbers = unread.splice(0, BATCH_SIZE);
      const calls = numbers.map((id) => ({ jsonrpc: '2.0', id, method: 'eth_getBlockByNumber', params: [id, false] }));
      const { json } = await client.post(calls, { 'x-request-id': 'stranger' });
      const refused = json.filter(({ error }) => error);
      for (const { error } of refused) equal(error.code, -32005, error.message);
      totals.served += json.length - refused.length;
      totals.refused += refused.length;
      unread.push(...refused.map(({ id }) => id));
      if (refused.length > 0) await sleep(500);
    }
  }
  await Promise.all(Array.from({ length: STRANGER_BATCHES }, sendBatches));
  return totals;
}

/** The partner has no API key, so it has no more weight than the stranger. Each block takes four mirror requests. */
async function fairShares(stage) {
  const { net } = stage;
  const [from, to] = stage.senders(2);
  const unread = await inTurn(BLOCKS, () => {
    for (let count = 1; count < SPACING; count++) net.chain.cutBlock();
    return net.inOneBlock(() => net.send(from, { to: to.address })).then(hex);
  });
  // Let the blocks age, since the relay checks a new block with an extra request.
  await sleep(15_000);

  const settings = { MIRROR_NODE_URL: `${net.devnet.mirrorUrl};rate=50`, MIRROR_NODE_TIMEOUT: '10s' };
  return stage.withRelay(settings, async (relay) => {
    const partnerReads = (numbers) =>
      inTurn(PARTNER_READS, async () => {
        await sleep(PAUSE_MS);
        const startedMs = performance.now();
        await relay.call('eth_getBlockByNumber', numbers.pop(), false);
        return performance.now() - startedMs;
      });
    const requests = async () =>
      (await relay.metric('rpc_relay_mirror_response_count', { method: 'blocks/{id}' })) ?? 0;
    const alone = await partnerReads(unread.splice(0, PARTNER_READS));

    const stranger = rpcClient(relay.url, { from: '127.0.0.2' });
    const forPartner = unread.splice(0, PARTNER_READS);
    const before = { blocks: await requests(), ms: performance.now() };
    let beside;
    const [totals] = await Promise.all([
      flood(stranger, unread, () => beside !== undefined),
      partnerReads(forPartner).then((times) => (beside = times)),
    ]).finally(() => stranger.close());
    const seconds = (performance.now() - before.ms) / 1000;
    const answeredPercent = (100 * totals.served) / ((await requests()) - before.blocks - PARTNER_READS);
    return [
      `a partner alone: ${summary(alone)}`,
      `beside a flood: ${summary(beside)}, ${verdict(percentile(beside, 0.99), 300, ' ms')}`,
      `the stranger got ${totals.served} blocks in ${show(seconds)} s, and ${totals.refused} refusals`,
      `${show(answeredPercent)}% of the blocks that were begun for the stranger were answered`,
    ].join('; ');
  });
}

export const fairShareRows = { 'fair-shares': fairShares };
