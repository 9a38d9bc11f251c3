import { hex } from '../../methods/network.js';

export const numbersFrom = (first, count, step = 1) => Array.from({ length: count }, (_, at) => first + at * step);

/** Maps `items` with `count` calls of `work` in flight, and gives the results in order. */
export async function atATime(count, items, work) {
  const [queue, results] = [items.entries(), []];
  const worker = async () => {
    for (const [index, item] of queue) results[index] = await work(item);
  };
  await Promise.all(Array.from({ length: count }, worker));
  return results;
}

/** Reads a block and its receipts. */
export async function readBlock(client, number) {
  const block = await client.call('eth_getBlockByNumber', hex(number), true);
  return { block, receipts: await client.call('eth_getBlockReceipts', hex(number)) };
}

/** Reads blocks with their receipts as an indexer does, ten requests at a time. */
export const backfill = (client, numbers) => atATime(10, numbers, (number) => readBlock(client, number));

/** Sends one batch with a call for each block, and gives the results in order. An error fails the test. */
export async function readBatch(client, numbers, method = 'eth_getBlockByNumber') {
  const more = method === 'eth_getBlockByNumber' ? [true] : [];
  const { json } = await client.post(numbers.map((id) => ({ jsonrpc: '2.0', id, method, params: [hex(id), ...more] })));
  const answers = new Map(json.map((answer) => [answer.id, answer]));
  return numbers.map((id) => {
    const { result, error } = answers.get(id);
    if (error) throw new Error(`${method} ${id}: ${error.message}`);
    return result;
  });
}
