// The yardstick: the least that a JSON-RPC server can do. Plain JavaScript, so that no loader runs in its process.
import { createServer } from 'node:http';

createServer((request, response) => {
  const chunks = [];
  request.on('data', (chunk) => chunks.push(chunk));
  request.on('end', () => {
    const { id } = JSON.parse(Buffer.concat(chunks).toString() || '{}');
    response.setHeader('Content-Type', 'application/json');
    response.end(JSON.stringify({ jsonrpc: '2.0', id, result: '0x12a' }));
  });
}).listen(Number(process.env.SERVER_PORT), '127.0.0.1');
