import { once } from 'node:events';
import { request as httpRequest } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect } from 'chai';
import { rpcClient } from '../support/rpc-client.js';
import { until } from '../support/until.js';
import { stranger } from '../support/wallet.js';
import { connect, request, socketFixture } from './websocket-client.js';

const ADMIN_API_KEY = 'an-admin-key-for-tests';
const times = (count, make) => Array.from({ length: count }, (_, index) => make(index));
const hex = (number, bytes) => `0x${number.toString(16).padStart(2 * bytes, '0')}`;
const handshakeError = (url, options) =>
  connect(url, options).then(
    (client) => client.close(),
    ({ message }) => message,
  );

describe('WebSocket', () => {
  const fixture = socketFixture();
  const { open, own, start } = fixture;

  describe('ports', () => {
    it('shares the HTTP port, and carries on after a message that is not JSON', async () => {
      expect(fixture.relay.webSocketUrl).to.equal(fixture.relay.url.replace('http', 'ws'));
      const client = await open();
      const parseError = { jsonrpc: '2.0', id: null, error: { code: -32700, message: 'parse error' } };
      expect(await client.exchange('hello')).to.deep.equal(parseError);
      expect(await client.call('eth_chainId')).to.equal('0x12a');
    });

    it('also takes WEB_SOCKET_PORT when RPC_WS_ENABLED is true, and no port when it is false', async () => {
      const both = await start({ RPC_WS_ENABLED: 'true', WEB_SOCKET_PORT: '0' });
      expect(new URL(both.webSocketUrl).port).not.to.equal(new URL(both.url).port);
      for (const url of [both.url, both.webSocketUrl]) {
        expect(await (await open(url)).call('eth_chainId')).to.equal('0x12a');
      }
      expect((await own(rpcClient(both.webSocketUrl.replace('ws', 'http'))).http('/metrics')).status).to.equal(426);

      const none = await start({ RPC_WS_ENABLED: 'false' });
      expect(none.webSocketUrl).to.equal(undefined);
      expect(await handshakeError(none.url)).to.equal('Unexpected server response: 405');
    });

    it('still answers a POST that offers another upgrade, as Java sends it', async () => {
      const headers = { connection: 'Upgrade, HTTP2-Settings', upgrade: 'h2c', 'http2-settings': 'AAMAAABk' };
      for (const padding of [0, 200_000]) {
        const post = httpRequest(fixture.relay.url, { method: 'POST', headers, agent: false });
        const [response] = await once(
          post.end(JSON.stringify(request(1, 'eth_chainId')) + ' '.repeat(padding)),
          'response',
        );
        expect(JSON.parse((await response.toArray()).join('')).result).to.equal('0x12a');
      }
    });

    it('answers the calls in flight when the relay stops, and then closes with 1001', async () => {
      const { mirror } = fixture.devnet.controls;
      const relay = await start({ RPC_WS_ENABLED: 'true', WEB_SOCKET_PORT: '0' });
      const [listener, asker] = [await open(relay.url), await open(relay.webSocketUrl)];
      await Promise.all([listener.subscribe('newHeads'), listener.subscribe('newPendingTransactions')]);
      const { address } = stranger();
      mirror.inject({ delayMs: 300, path: address });
      const balance = asker.call('eth_getBalance', address);
      await until(() => mirror.requests().some((line) => line.includes(address)));

      await relay.close();
      expect(await balance).to.equal('0x0');
      for (const { closed } of [listener, asker]) {
        expect(await closed).to.deep.equal({ code: 1001, reason: 'the relay is stopping' });
      }
    });
  });

  describe('callers', () => {
    it('counts calls against the same limit as HTTP, for the client behind a trusted proxy', async () => {
      const limits = { RATE_LIMIT_DISABLED: 'false', TIER_2_RATE_LIMIT: '2', LIMIT_DURATION: '86400000' };
      const relay = await start({ ...limits, TRUSTED_PROXIES: '127.0.0.1' });
      const headers = { 'x-forwarded-for': '192.0.2.1' };
      const [client, other] = [await open(relay.url, { headers }), await open(relay.url)];
      await relay.post(request(1, 'eth_chainId'), headers);
      await client.call('eth_chainId');
      expect((await client.error('eth_chainId')).code).to.equal(-32005);
      expect(await other.call('eth_chainId')).to.equal('0x12a');
    });

    it('wants a key where HTTP does, and closes a silent socket whose key is revoked', async () => {
      const relay = await start({ ADMIN_API_KEY, API_KEY_REQUIRED: 'true' });
      const headers = { authorization: `Bearer ${ADMIN_API_KEY}` };
      const admin = async (path, body) => (await relay.http(`/admin${path}`, { method: 'POST', headers, body })).json;
      const [revoked, kept] = [await admin('/keys', { owner: 'one' }), await admin('/keys', { owner: 'two' })];
      for (const path of ['', `/key/${kept.key}0`]) {
        expect(await handshakeError(relay.url + path)).to.equal('Unexpected server response: 401');
      }

      const client = await open(`${relay.url}/key/${revoked.key}`);
      const other = await open(`${relay.url}/?api-key=${kept.key}`);
      await client.subscribe('newHeads');
      await admin(`/revocations/key/${revoked.id}`, {});
      expect(await client.closed).to.deep.equal({ code: 1008, reason: 'the API key is revoked' });
      expect(await other.call('eth_chainId')).to.equal('0x12a');
    });
  });

  describe('limits', () => {
    it('closes with 4001 and 4003 beyond the limits on connections, and counts without addresses', async () => {
      const relay = await start({ WS_CONNECTION_LIMIT: '3', WS_CONNECTION_LIMIT_PER_IP: '2' });
      const from = (localAddress) => open(relay.url, { localAddress });
      const [first] = [await from('127.0.0.1'), await from('127.0.0.1')];
      expect((await (await from('127.0.0.1')).closed).code).to.equal(4001);
      await (await from('127.0.0.2')).subscribe('newHeads');
      expect(await (await from('127.0.0.3')).closed).to.deep.equal({
        code: 4003,
        reason: 'too many connections: the limit is 3',
      });
      await first.send('made_up');

      const { text } = await relay.http('/metrics');
      const lines = text.split('\n').filter((line) => line.startsWith('rpc_websocket_'));
      expect(lines.map((line) => line.replace('rpc_websocket_', ''))).to.include.members([
        'active_connections 3',
        'active_connections_per_ip 2',
        'active_newheads_polls 1',
        'connections_established_total 3',
        'total_connection_limit_enforced 1',
        'messages_received_total 2',
        'method_counter{method="unknown"} 1',
        'message_duration_miliseconds_count{method="eth_subscribe"} 1',
      ]);

      first.close();
      await until(() => relay.metric('rpc_websocket_connections_closed_total'));
      expect(await (await from('127.0.0.1')).call('eth_chainId')).to.equal('0x12a');
    });

    it('lets one IP have every socket if WS_CONNECTION_LIMIT_PER_IP allows that', async () => {
      const relay = await start({ WS_CONNECTION_LIMIT: '4' });
      for (let count = 0; count < 4; count++)
        expect(await (await open(relay.url)).call('eth_chainId')).to.equal('0x12a');
    });

    it('leaves sockets for a third caller when two IPv6 /48s take all that they can', async () => {
      const limits = { WS_CONNECTION_LIMIT: '16', WS_CONNECTION_LIMIT_PER_IP: '1' };
      const relay = await start({ ...limits, TRUSTED_PROXIES: '127.0.0.1' });
      const from = (ip) => open(relay.url, { headers: { 'x-forwarded-for': ip } });
      for (const [site, share] of [
        ['2001:db8:1', 8],
        ['2001:db8:2', 4],
      ]) {
        for (let n = 1; n <= share; n++) await (await from(`${site}:${n}::1`)).call('eth_chainId');
        expect(await (await from(`${site}:ffff::1`)).closed).to.deep.equal({
          code: 4001,
          reason: `too many connections from one caller: the limit is ${share}`,
        });
      }
      expect(await (await from('192.0.2.1')).call('eth_chainId')).to.equal('0x12a');
    });

    it('closes an idle socket with 4002, but not one that answers pings', async () => {
      const relay = await start({ WS_MAX_INACTIVITY_TTL: '1200' });
      const listener = await open(relay.url);
      const deaf = await open(relay.url, { autoPong: false });
      expect(await deaf.closed).to.deep.equal({ code: 4002, reason: 'nothing was received for 1200 ms' });
      listener.socket.ping('hello');
      expect(String((await once(listener.socket, 'pong'))[0])).to.equal('hello');
    });

    it('keeps to the settings that restrict messages and subscriptions', async () => {
      const relay = await start({
        RPC_WS_API: 'eth',
        WS_INPUT_SIZE_LIMIT: '0.01',
        WS_BATCH_REQUESTS_MAX_SIZE: '2',
        WS_SUBSCRIPTION_LIMIT: '2',
        WS_NEW_HEADS_ENABLED: 'false',
        WS_MULTIPLE_ADDRESSES_LIMIT: '2',
      });
      const client = await open(relay.url);
      const batch = (size) => client.exchange(JSON.stringify(times(size, (id) => request(id, 'eth_chainId'))));
      expect((await batch(2)).map(({ result }) => result)).to.deep.equal(['0x12a', '0x12a']);
      expect((await batch(3))[2].error.message).to.equal('batch too large: the limit is 2 calls');
      expect((await client.error('net_version')).code).to.equal(-32601);
      expect((await client.error('eth_subscribe', 'newHeads')).code).to.equal(-32601);
      const { message } = await client.error('eth_subscribe', 'logs', { address: times(3, (n) => hex(n, 20)) });
      expect(message).to.equal('invalid argument 1 (options): too many addresses: the limit is 2');

      const [first, , third] = await Promise.all(times(3, () => client.send('eth_subscribe', 'logs')));
      expect(third.error).to.deep.equal({
        code: -32608,
        message: 'too many subscriptions on one socket: the limit is 2',
      });
      await client.call('eth_unsubscribe', first.result);
      await client.subscribe('logs');

      client.socket.send(' '.repeat(11_000));
      expect((await client.closed).code).to.equal(1009);
    });

    it('keeps to the switches', async () => {
      const one = await open((await start({ SUBSCRIPTIONS_ENABLED: 'false', WS_BATCH_REQUESTS_ENABLED: 'false' })).url);
      expect((await one.error('eth_subscribe', 'logs')).message).to.equal('notifications not supported');
      const [{ error }] = await one.exchange(JSON.stringify([request(1, 'eth_chainId')]));
      expect(error.message).to.equal('batch requests are turned off');

      const two = await open((await start({ WS_MULTIPLE_ADDRESSES_ENABLED: 'false' })).url);
      await two.subscribe('logs', { address: [hex(1, 20)] });
      expect((await two.error('eth_subscribe', 'logs', { address: [hex(1, 20), hex(2, 20)] })).code).to.equal(-32602);
    });

    it("bounds the sum of one client's filters over all its sockets", async () => {
      const [client, other] = [await open(), await open()];
      const filter = { address: times(1000, (n) => hex(n, 20)) };
      await Promise.all(times(20, () => client.subscribe('logs', filter)));
      expect((await other.error('eth_subscribe', 'logs', filter)).message).to.equal(
        'too many addresses and topics in the subscriptions of one client: the limit is 20000',
      );
      client.close();
      await until(() => other.subscribe('logs', filter));
    });

    it('runs 100 messages of a socket at once, and loses none of the rest', async () => {
      const { mirror } = fixture.devnet.controls;
      const client = await open();
      const messages = () => fixture.relay.metric('rpc_websocket_messages_received_total');
      const before = await messages();
      const { address } = stranger();
      mirror.inject({ fail: 'hang', path: address, count: Infinity });
      const slow = times(100, () => client.send('eth_getBalance', address));
      const quick = times(50, () => client.call('eth_chainId'));
      await until(async () => (await messages()) >= before + 100);
      await sleep(100);
      expect(client.received).to.deep.equal([]);

      mirror.clearFaults();
      await Promise.all(slow);
      expect(await Promise.all(quick)).to.deep.equal(times(50, () => '0x12a'));
    });

    it('stops reading from a client that leaves answers unread, until it reads', async () => {
      // A mask of zeros spares both ends a pass over every byte.
      const client = await open(fixture.relay.url, { generateMask: (mask) => mask.fill(0) });
      client.socket.pause();
      const padding = 'x'.repeat(500_000);
      // Ids come back, so this asks for 35 MB: more than a client may leave unread.
      for (let count = 0; count < 70; count++) client.write(request(`${count}${padding}`, 'eth_chainId'));
      await until(async () => {
        const { bufferedAmount } = client.socket;
        await sleep(200);
        return bufferedAmount === client.socket.bufferedAmount;
      });
      expect(client.socket.bufferedAmount).to.be.above(0);
      client.socket.resume();
      await until(() => client.received.length === 70);
    });
  });
});
