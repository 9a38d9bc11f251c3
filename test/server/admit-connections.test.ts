import { once } from 'node:events';
import { createServer } from 'node:http';
import { connect } from 'node:net';
import { expect } from 'chai';
import { admitConnections, assignConnection } from '../../src/server/http/admit-connections.js';
import { cleanup } from '../support/cleanup.js';
import { until } from '../support/until.js';

const LIMITS = { connections: 10, reserve: 8, reservePerCaller: 2, refusals: 3 };
const PROXY = '10.0.0.1';

describe('the limit on connections', () => {
  const own = cleanup();
  let server, open, nextAddress;

  beforeEach(async () => {
    // The path of a request names its caller.
    server = createServer((request, response) => {
      const { status = 200, headers } = assignConnection(request.socket, request.url)?.http ?? {};
      response.writeHead(status, headers).end();
    });
    open = admitConnections(server, (ip) => ip === PROXY, LIMITS);
    // Loopback has only one IPv6 address, so each connection is given the address that the test asks for.
    server.prependListener('connection', (socket) =>
      Object.defineProperty(socket, 'remoteAddress', { value: nextAddress }),
    );
    await once(server.listen(0, '127.0.0.1'), 'listening');
    own(server);
  });

  async function dial(address) {
    nextAddress = address;
    const socket = connect(server.address().port, '127.0.0.1').on('error', () => {});
    own({ close: () => socket.destroy() });
    await once(server, 'connection');
    return socket;
  }

  /** Gives the status of one request. A connection that is served stays open. */
  async function ask(socket, caller) {
    socket.write(`GET /${caller} HTTP/1.1\r\nHost: a\r\n\r\n`);
    const status = Number(String(await once(socket, 'data')).split(' ')[1]);
    if (status !== 200) {
      await once(socket, 'close');
      await until(() => [...open].every((accepted) => accepted.writable));
    }
    return status;
  }

  /** Opens 25 connections, one after another, and gives the number that were served. */
  async function served(addressOf, callerOf) {
    let count = 0;
    for (let n = 1; n <= 25; n++) if ((await ask(await dial(addressOf(n)), callerOf(n))) === 200) count++;
    return count;
  }

  for (const [who, addressOf, callerOf, otherAddress] of [
    ['one IP', () => '192.0.2.1', (n) => n, '192.0.2.2'],
    ['one IPv6 /48', (n) => `2001:db8:1:${n}::1`, (n) => n, '2001:db8:2::1'],
    ['one key from many IPs', (n) => `::ffff:192.0.2.${n}`, () => 'key', '::ffff:192.0.2.200'],
    ['one caller behind a proxy', () => PROXY, () => 'heavy', PROXY],
  ]) {
    it(`keeps the reserve from ${who}`, async () => {
      expect(await served(addressOf, callerOf)).to.equal(LIMITS.connections);
      expect(await ask(await dial(otherAddress), 'other')).to.equal(200);
    });
  }

  it("leaves room for a health check when a proxy's callers fill the rest", async () => {
    const count = await served(
      () => PROXY,
      (n) => n,
    );
    expect(count).to.equal(LIMITS.connections + LIMITS.reserve / 2);
    expect(await ask(await dial('10.0.0.2'), 'health')).to.equal(200);
  });

  it("counts a proxy's connection against the caller who used it last", async () => {
    const sockets = [];
    for (let n = 0; n < 12; n++) sockets.push(await dial(PROXY));
    for (const caller of ['first', 'second']) {
      for (const socket of sockets.slice(0, 2)) expect(await ask(socket, caller)).to.equal(200);
    }
    expect(await ask(sockets[2], 'first')).to.equal(200);
    expect(await ask(sockets[3], 'second')).to.equal(503);
  });

  it('serves another address while one holds every connection that waits to be refused', async () => {
    const sockets = [];
    for (let n = 0; n < 30; n++) sockets.push((await dial('192.0.2.1')).resume());
    const kept = LIMITS.connections + LIMITS.refusals;
    await until(() => sockets.slice(kept).every(({ closed }) => closed));
    expect(await ask(await dial('192.0.2.2'), 'other')).to.equal(200);
  });
});
