import { once } from 'node:events';
import { connect } from 'node:net';
import { text } from 'node:stream/consumers';
import { gzipSync } from 'node:zlib';
import { expect } from 'chai';
import { startDevnet } from '../../src/devnet/devnet.js';
import { cleanup } from '../support/cleanup.js';
import { startRelay } from '../support/relay.js';
import { until } from '../support/until.js';

const request = (fields) => ({ jsonrpc: '2.0', id: 1, method: 'eth_chainId', ...fields });
const failure = (id, code, message) => ({ jsonrpc: '2.0', id, error: { code, message } });
const chainId = (id = 1) => ({ jsonrpc: '2.0', id, result: '0x12a' });

describe('JSON-RPC over HTTP', () => {
  const own = cleanup(after);
  let devnet, relay;

  before(async () => {
    devnet = own(await startDevnet());
    relay = own(await startRelay(devnet));
  });
  afterEach(() => devnet.controls.mirror.clearFaults());

  const exchange = async (body, through = relay, headers) => {
    const { status, json } = await through.post(body, headers);
    return [status, json];
  };

  describe('envelopes', () => {
    const invalid = (id) => [400, failure(id, -32600, 'invalid request')];
    const cases = [
      ['an empty body', '', [400, failure(null, -32700, 'parse error')]],
      ['text', 'hello', [400, failure(null, -32700, 'parse error')]],
      ['a null method', '{"method":null}', invalid(null)],
      ['a bare value', '7', invalid(null)],
      ['another version', request({ jsonrpc: '1.0' }), invalid(1)],
      ['an object as id', request({ id: {} }), invalid(null)],
      ['an empty batch', [], [400, failure(null, -32600, 'empty batch')]],
      ['a byte order mark', `\uFEFF${JSON.stringify(request())}`, [200, chainId()]],
      ['a null id', request({ id: null }), [200, chainId(null)]],
      ['a text id', request({ id: 'a"\n' }), [200, chainId('a"\n')]],
      ['null params', request({ params: null }), [200, chainId()]],
      ['params padded with null', request({ params: [null] }), [200, chainId()]],
      ['named params', request({ params: {} }), [200, failure(1, -32602, 'non-array args')]],
      [
        'a parameter too many',
        request({ params: [1] }),
        [200, failure(1, -32602, 'too many arguments, want at most 0')],
      ],
      [
        'a missing parameter',
        request({ method: 'eth_sendRawTransaction' }),
        [200, failure(1, -32602, 'missing value for required argument 0 (transaction)')],
      ],
      [
        'a name that every object has',
        request({ method: 'constructor' }),
        [200, failure(1, -32601, 'the method constructor does not exist/is not available')],
      ],
      [
        'deep nesting',
        `{"jsonrpc":"2.0","id":1,"method":"eth_call","params":${'['.repeat(100_000)}${']'.repeat(100_000)}}`,
        [400, failure(null, -32600, 'request is nested deeper than 32 levels')],
      ],
      ['a notification', request({ id: undefined }), [200, undefined]],
      ['a batch of notifications', [request({ id: undefined })], [200, undefined]],
      [
        'a mixed batch',
        [request({ id: 'a' }), request({ id: undefined }), 5, request({ id: 2, method: 'x' })],
        [200, [chainId('a'), invalid(null)[1], failure(2, -32601, 'the method x does not exist/is not available')]],
      ],
    ];
    for (const [name, body, expected] of cases) {
      it(`answers ${name}`, async () => expect(await exchange(body)).to.eql(expected));
    }

    it('echoes every digit of a large id', async () => {
      const call = (id) => `{"jsonrpc":"2.0","id":${id},"method":"eth_chainId"}`;
      expect((await relay.post(call('18446744073709551615'))).text).to.include('"id":18446744073709551615,');
      expect((await relay.post(`[${call(1)},${call('1e999')}]`)).text).to.include('"id":1e999,');
    });

    it('takes JSON under any content type, compressed, and on any path', async () => {
      for (const type of ['text/plain', 'application/x-www-form-urlencoded', 'multipart/form-data', undefined]) {
        expect(await exchange(request(), relay, { 'content-type': type })).to.eql([200, chainId()]);
      }
      expect(await exchange(gzipSync(JSON.stringify(request())), relay, { 'content-encoding': 'gzip' })).to.eql([
        200,
        chainId(),
      ]);
      expect((await relay.http('/api', { method: 'POST', body: request() })).json).to.eql(chainId());
    });

    it('reads a body alike whether it comes with its headers, after them, or behind another request', async () => {
      const wire = (id) => {
        const body = `\uFEFF${JSON.stringify(request({ id }))}`;
        return Buffer.from(`POST / HTTP/1.1\r\nHost: a\r\nContent-Length: ${Buffer.byteLength(body)}\r\n\r\n${body}`);
      };
      const socket = connect({ port: Number(new URL(relay.url).port), host: '127.0.0.1', noDelay: true });
      own({ close: () => socket.destroy() });
      let received = '';
      socket.setEncoding('utf8').on('data', (text) => (received += text));
      const answers = () => received.match(/\{"jsonrpc".*?\}/g)?.map((text) => JSON.parse(text)) ?? [];

      socket.write(Buffer.concat([wire('ä'), wire('ö')]));
      const split = wire('ü');
      const cuts = [split.indexOf('\uFEFF'), split.indexOf('ü') + 1, split.length];
      for (const [index, end] of cuts.entries()) {
        await relay.call('eth_chainId');
        socket.write(split.subarray(cuts[index - 1], end));
      }
      socket.write(wire('ß'));
      await until(() => answers().length === 4);
      expect(answers()).to.eql(['ä', 'ö', 'ü', 'ß'].map(chainId));
    });

    it('answers clients that end their side after one request, also while others connect', async () => {
      const body = JSON.stringify(request());
      const ask = () =>
        text(
          connect(Number(new URL(relay.url).port), '127.0.0.1').end(
            `POST / HTTP/1.1\r\nHost: a\r\nContent-Length: ${body.length}\r\n\r\n${body}`,
          ),
        );
      for (const answer of await Promise.all(Array.from({ length: 20 }, ask))) {
        expect(answer).to.include(JSON.stringify(chainId()));
      }
    });

    it('answers a broken compression, and another verb, in JSON', async () => {
      for (const encoding of ['gzip', 'unheard-of']) {
        expect(await exchange('{}', relay, { 'content-encoding': encoding })).to.eql([
          400,
          failure(null, -32700, 'parse error'),
        ]);
      }
      const { status, json } = await relay.http('/', { method: 'PUT' });
      expect([status, json.error.code]).to.eql([405, -32600]);
    });
  });

  describe('limits', () => {
    it('states the body limit, which counts after decompression', async () => {
      const body = JSON.stringify(request({ params: ['0'.repeat(2 ** 20)] }));
      const refusal = [413, failure(null, -32600, 'request body too large: the limit is 1048576 bytes')];
      expect(await exchange(body)).to.eql(refusal);
      expect(await exchange(gzipSync(body), relay, { 'content-encoding': 'gzip' })).to.eql(refusal);
    });

    for (const [kind, headers, start] of [
      ['compressed', 'Content-Encoding: gzip\r\nContent-Length: 100', gzipSync('{}').subarray(0, 12)],
      ['long', `Content-Length: ${2 ** 25}`, '{'],
    ]) {
      it(`gives back the memory of a ${kind} body whose sender hangs up`, async () => {
        const roomy = own(await startRelay(devnet, { INPUT_SIZE_LIMIT: 32 }));
        const compressed = () => exchange(gzipSync(JSON.stringify(request())), roomy, { 'content-encoding': 'gzip' });
        const sockets = [1, 2].map(() => connect(Number(new URL(roomy.url).port), '127.0.0.1'));
        for (const socket of sockets) {
          socket.write(`POST / HTTP/1.1\r\nHost: a\r\n${headers}\r\n\r\n`);
          socket.write(start);
        }
        await until(async () => (await compressed())[1].error?.code === -32002);
        for (const socket of sockets) socket.destroy();
        await until(async () => (await compressed())[1].result === '0x12a');
      });
    }

    it('answers each id of a batch that is too large, unless that answer would be huge', async () => {
      const batch = (length) => Array.from({ length }, (_, id) => request({ id }));
      const tooLarge = (id) => failure(id, -32600, 'batch too large: the limit is 100 calls');
      expect(await exchange(batch(100))).to.eql([200, batch(100).map(({ id }) => chainId(id))]);
      expect(await exchange(batch(101))).to.eql([200, batch(101).map(({ id }) => tooLarge(id))]);
      expect(await exchange(batch(1001))).to.eql([400, tooLarge(null)]);
    });

    it('keeps to the namespaces, batch rules and status that are set', async () => {
      const strict = own(
        await startRelay(devnet, {
          RPC_HTTP_API: '["eth"]',
          BATCH_REQUESTS_DISALLOWED_METHODS: 'eth_blockNumber',
          ON_VALID_JSON_RPC_HTTP_RESPONSE_STATUS_CODE: 400,
        }),
      );
      expect(await exchange(request({ method: 'net_version' }), strict)).to.eql([
        400,
        failure(1, -32601, 'the method net_version does not exist/is not available'),
      ]);
      expect(await exchange([request(), request({ id: 2, method: 'eth_blockNumber' })], strict)).to.eql([
        200,
        [chainId(), failure(2, -32600, 'eth_blockNumber is not allowed in a batch')],
      ]);
      const single = own(await startRelay(devnet, { BATCH_REQUESTS_ENABLED: false }));
      expect(await exchange([request()], single)).to.eql([200, [failure(1, -32600, 'batch requests are turned off')]]);
      const closed = own(await startRelay(devnet, { RPC_HTTP_ENABLED: false }));
      expect((await closed.post(request())).status).to.equal(404);
    });

    it('ends a call at its deadline, and drops a client that sends too slowly', async () => {
      const hasty = own(await startRelay(devnet, { SERVER_REQUEST_TIMEOUT_MS: 500 }));
      devnet.controls.mirror.inject({ fail: 'hang', path: '/accounts/0x', count: Infinity });
      expect(await hasty.error('eth_getBalance', devnet.accounts[0].address, 'latest')).to.eql({
        code: -32002,
        message: 'relay unavailable: no answer within 500 ms',
      });

      const socket = connect(Number(new URL(hasty.url).port), '127.0.0.1').resume();
      socket.write('POST / HTTP/1.1\r\nHost: a\r\nContent-Length: 100\r\n\r\n{');
      await once(socket, 'close');
    });
  });

  describe('headers', () => {
    it('lets any origin call, and read the limit headers', async () => {
      const origin = { origin: 'https://dapp.example' };
      const asked = {
        ...origin,
        'access-control-request-method': 'POST',
        'access-control-request-headers': 'x-api-key',
      };
      const preflight = await relay.http('/', { method: 'OPTIONS', headers: asked });
      expect(preflight.status).to.equal(204);
      expect(preflight.headers).to.include({
        'access-control-allow-origin': '*',
        'access-control-allow-headers': 'x-api-key',
      });
      const { headers } = await relay.post(request(), origin);
      expect(headers['access-control-allow-origin']).to.equal('*');
      expect(headers['access-control-expose-headers']).to.include('Retry-After');
    });

    it("keeps a proxy's request id only if it is plain", async () => {
      const idFor = async (given) => (await relay.post(request(), { 'x-request-id': given })).headers['x-request-id'];
      expect(await idFor('abc-123')).to.equal('abc-123');
      for (const given of [undefined, 'a b"c', 'x'.repeat(200)]) expect(await idFor(given)).to.match(/^[0-9a-f-]{36}$/);
    });

    it("keeps a connection open for longer than a load balancer's idle minute", async () => {
      expect((await relay.post(request())).headers['keep-alive']).to.equal('timeout=650');
    });
  });

  describe('status', () => {
    it('counts calls by method, with one label for all unknown names', async () => {
      const fresh = own(await startRelay(devnet));
      await fresh.post(['eth_chainId', 'made_up', 'also_made_up'].map((method) => request({ method })));
      const count = (method) => fresh.metric('rpc_relay_method_response_count', { method, statusCode: 200 });
      expect([await count('eth_chainId'), await count('unknown'), await count('made_up')]).to.eql([1, 2, undefined]);
    });

    for (const [trouble, fault] of [
      ['is down', { fail: 'reset' }],
      ['does not know the operator', { status: 404, path: '/accounts/' }],
    ]) {
      it(`is live but not ready while the mirror ${trouble}, and then recovers`, async () => {
        devnet.controls.mirror.inject({ ...fault, count: Infinity });
        const early = own(await startRelay(devnet, {}, { ready: false }));
        const health = async (kind) => {
          const { status, text } = await early.http(`/health/${kind}`);
          return `${status} ${text}`;
        };
        await until(() => early.logs.some(({ msg }) => msg === "This window's spending cannot be read yet"));
        expect([await health('liveness'), await health('readiness')]).to.eql(['200 OK', '503 DOWN']);
        devnet.controls.mirror.clearFaults();
        await until(async () => (await health('readiness')) === '200 OK');
      });
    }

    it('describes its methods at /openrpc', async () => {
      const { json } = await relay.http('/openrpc');
      expect(json.methods.map(({ name }) => name)).to.include.members(['eth_call', 'eth_sendRawTransaction']);
    });

    it('finishes a call that is in flight when it stops', async () => {
      const leaving = own(await startRelay(devnet));
      devnet.controls.mirror.resetRequests();
      devnet.controls.mirror.inject({ delayMs: 300, path: '/accounts/0x' });
      const body = JSON.stringify(
        request({ method: 'eth_getTransactionCount', params: [devnet.accounts[0].address, 'latest'] }),
      );
      const answer = fetch(leaving.url, { method: 'POST', body }).then((response) => response.json());
      await until(() => devnet.controls.mirror.requests().some((line) => line.includes('/accounts/0x')));
      await leaving.close();
      expect((await answer).result).to.equal('0x0');
    });

    it('names the setting when its port is taken', async () => {
      const { port } = new URL(relay.url);
      const error = await startRelay(devnet, { SERVER_PORT: port }).catch((thrown) => thrown);
      expect(error.problems).to.eql([`SERVER_PORT: cannot listen on 127.0.0.1:${port} (it is in use)`]);
    });
  });
});
