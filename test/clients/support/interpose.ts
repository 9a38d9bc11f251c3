import { once } from 'node:events';
import { createServer } from 'node:http';
import { text } from 'node:stream/consumers';

/**
 * Stands between a client and the relay, and notes each exchange. `alter` may replace the relay's answer with another
 * `{ status, headers, text }`.
 */
export async function interpose(relay, alter = (_request, answer) => answer) {
  const exchanges = [];
  const server = createServer(async (incoming, response) => {
    const body = await text(incoming);
    const [request, atMs] = [JSON.parse(body), performance.now()];
    const answer = await relay.post(body).catch(() => undefined);
    if (!answer) return response.destroy();
    exchanges.push({ request, answer, atMs });
    const { status, headers = {}, text: reply } = alter(request, answer);
    const retryAfter = headers['retry-after'] && { 'retry-after': headers['retry-after'] };
    response.writeHead(status, { 'content-type': 'application/json', ...retryAfter }).end(reply);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return {
    url: `http://127.0.0.1:${server.address().port}`,
    exchanges,
    /** The exchanges in which this method was asked alone. */
    of: (method) => exchanges.filter(({ request }) => request.method === method),
    close: () => void server.close().closeAllConnections(),
  };
}
