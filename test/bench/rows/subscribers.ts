import { ok } from 'node:assert/strict';
import { once } from 'node:events';
import WebSocket from 'ws';
import { until } from '../../support/until.js';
import { inTurn, medianOf, show } from '../figures.js';

const BLOCKS = 10;

/** Notes in `arrivals`, by block number, when each head comes. */
async function subscribe(url, arrivals) {
  const socket = new WebSocket(url);
  await once(socket, 'open');
  socket.send(JSON.stringify({ jsonrpc: '2.0', id: 1, method: 'eth_subscribe', params: ['newHeads'] }));
  const [answer] = await once(socket, 'message');
  ok(JSON.parse(answer).result, String(answer));
  socket.on('message', (message) => {
    const number = Number(JSON.parse(message).params.result.number);
    (arrivals[number] ??= []).push(performance.now());
  });
  return socket;
}

const subscribersRow = (count) => (stage) =>
  stage.withRelay({}, async (relay) => {
    const { net } = stage;
    const arrivals = {};
    const url = relay.url.replace('http', 'ws');
    const { result: sockets, grownMb } = await relay.measure(() => inTurn(count, () => subscribe(url, arrivals)));
    net.chain.holdBlocks();
    try {
      const heads = await inTurn(BLOCKS, async () => {
        const number = net.chain.cutBlock();
        const { cpuMs } = await relay.measure(() => until(() => arrivals[number]?.length === count));
        return { cpuMs, spreadMs: arrivals[number].at(-1) - arrivals[number][0] };
      });
      return [
        `${show(medianOf(heads, 'cpuMs'))} ms of CPU for each head`,
        `${show(medianOf(heads, 'spreadMs'))} ms from the first subscriber to the last`,
        `${show(grownMb)} MB more`,
      ].join('; ');
    } finally {
      net.chain.releaseBlocks();
      for (const socket of sockets) socket.terminate();
    }
  });

export const subscriberRows = { 'subscribers-100': subscribersRow(100), 'subscribers-1000': subscribersRow(1000) };
