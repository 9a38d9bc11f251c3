import { once } from 'node:events';
import { createServer } from 'node:http';
import { text } from 'node:stream/consumers';
import { stringify } from 'lossless-json';
import { parseMirrorJson } from '../../src/hedera/mirror/parse-mirror-json.js';

export const NOT_FOUND = { status: 404, json: { _status: { messages: [{ message: 'Not found' }] } } };

/**
 * Stands between a relay and a mirror. `alter` gets each true answer as `{ path, status, json, from }`. It may change
 * `json` in place, or give another `{ status, json }`, or null to drop the connection. `from(url)` asks another mirror.
 */
export async function alteringMirror(mirrorUrl) {
  const server = createServer(async (request, response) => {
    const body = request.method === 'POST' ? await text(request) : undefined;
    const from = async (url) => {
      const headers = { 'content-type': 'application/json' };
      const answer = await fetch(url + request.url, { method: request.method, headers, body });
      return { status: answer.status, json: parseMirrorJson(await answer.text()) };
    };
    const truth = await from(mirrorUrl).catch(() => null);
    const path = decodeURIComponent(request.url.replace('/api/v1/', ''));
    // The health check is no part of any read.
    const altered =
      truth && path !== 'blocks?order=desc&limit=1' ? await mirror.alter({ ...truth, path, from }) : truth;
    if (altered === null) return response.destroy();
    const { status, json } = altered ?? truth;
    response.writeHead(status, { 'content-type': 'application/json' }).end(stringify(json));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const mirror = {
    url: `http://127.0.0.1:${server.address().port}`,
    alter: () => undefined,
    /** Alters only the next answer whose path matches. */
    once(pattern, alter) {
      mirror.alter = (answer) => {
        if (!pattern.test(answer.path)) return undefined;
        mirror.alter = () => undefined;
        return alter(answer);
      };
    },
    /** Changes every result, alone or in a list. */
    alterResults(change) {
      mirror.alter = ({ path, json }) => {
        if (json.results) json.results.forEach(change);
        else if (/^contracts\/results\/0x\w+\?/.test(path) && json.hash) change(json);
      };
    },
    close: () => void server.close().closeAllConnections(),
  };
  return mirror;
}

/** Inside a `describe` that has `useNetwork`: for each test, a relay behind a mirror whose answers the test can alter. */
export function useAlteringMirror(net, settings) {
  const altered = {};
  beforeEach(async () => {
    altered.mirror = net.own(await alteringMirror(net.mirror.url));
    altered.startRelay = (more) => net.startRelay({ MIRROR_NODE_URL: altered.mirror.url, ...settings, ...more });
    altered.relay = net.own(await altered.startRelay());
  });
  return altered;
}
