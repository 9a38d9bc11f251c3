import { once } from 'node:events';
import { WebSocket } from 'ws';
import { startDevnet } from '../../src/devnet/devnet.js';
import { cleanup } from '../support/cleanup.js';
import { startRelay } from '../support/relay.js';
import { until } from '../support/until.js';

export const request = (id, method, ...params) => ({ jsonrpc: '2.0', id, method, params });

/** An open socket. `received` gathers its messages, and `closed` gives `{ code, reason }`. */
export async function connect(url, options) {
  const socket = new WebSocket(url.replace('http', 'ws'), options);
  const received = [];
  const waiting = new Map();
  let lastId = 0;
  socket.on('message', (data) => {
    const message = JSON.parse(data);
    received.push(message);
    waiting.get(message.id)?.(message);
  });
  const closed = new Promise((resolve) => socket.on('close', (code, reason) => resolve({ code, reason: `${reason}` })));
  await once(socket, 'open');
  socket.on('error', () => undefined);

  const write = (message) => socket.send(JSON.stringify(message));
  /** The whole response object. */
  function send(method, ...params) {
    const id = `call-${++lastId}`;
    write(request(id, method, ...params));
    return new Promise((resolve) => waiting.set(id, resolve));
  }
  async function call(method, ...params) {
    const { result, error } = await send(method, ...params);
    if (error) throw new Error(`${method}: ${error.message}`);
    return result;
  }
  const events = (id) =>
    received.filter(({ params }) => params?.subscription === id).map(({ params }) => params.result);

  return {
    socket,
    received,
    closed,
    write,
    send,
    call,
    events,
    error: async (method, ...params) => (await send(method, ...params)).error,
    subscribe: (...params) => call('eth_subscribe', ...params),
    untilEvents: (id, count) => until(() => events(id).length >= count && events(id)),
    /** Sends these very bytes, and gives the next message. */
    async exchange(data, options) {
      socket.send(data, options);
      return JSON.parse((await once(socket, 'message'))[0]);
    },
    close: () => socket.terminate(),
  };
}

/** Inside a `describe`: one network and one relay for all of its tests, and ways to open what closes after each. */
export function socketFixture() {
  const ownForAll = cleanup(after);
  const own = cleanup();
  const fixture = {
    own,
    start: async (settings) => own(await startRelay(fixture.devnet, settings)),
    open: async (url = fixture.relay.url, options = {}) => own(await connect(url, options)),
  };
  before(async () => {
    fixture.devnet = ownForAll(await startDevnet());
    fixture.relay = ownForAll(await startRelay(fixture.devnet, { WS_CONNECTION_LIMIT_PER_IP: '1000' }));
  });
  afterEach(() => fixture.devnet.controls.mirror.clearFaults());
  return fixture;
}
