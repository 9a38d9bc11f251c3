// The least that an eth_call can cost: no checks, limits, cache, retries or metrics.
import { createServer } from 'node:http';
import { Pool } from 'undici';

const mirror = new Pool(process.env.MIRROR_NODE_URL);
const CALL = { method: 'POST', path: '/api/v1/contracts/call', headers: ['content-type', 'application/json'] };
const jsonOf = (chunks) => JSON.parse(Buffer.concat(chunks).toString() || '{}');

createServer((request, response) => {
  const [asked, answered] = [[], []];
  request.on('data', (chunk) => asked.push(chunk));
  request.on('end', () => {
    const { id, params } = jsonOf(asked);
    if (!params) return response.end();
    mirror.dispatch(
      { ...CALL, body: JSON.stringify({ ...params[0], block: params[1], gas: 15_000_000 }) },
      {
        onRequestStart() {},
        onResponseData: (_, chunk) => answered.push(chunk),
        onResponseEnd: () => response.end(JSON.stringify({ jsonrpc: '2.0', id, result: jsonOf(answered).result })),
        onResponseError: () => response.destroy(),
      },
    );
  });
}).listen(Number(process.env.SERVER_PORT), '127.0.0.1');
