import { context, propagation, SpanStatusCode, trace } from '@opentelemetry/api';
import { InMemorySpanExporter, NodeTracerProvider, SimpleSpanProcessor } from '@opentelemetry/sdk-trace-node';
import { expect } from 'chai';
import { request as httpRequest } from 'node:http';
import { hex, startNetwork } from '../methods/network.js';
import { request } from '../server/websocket-client.js';
import { cleanup } from '../support/cleanup.js';
import { until } from '../support/until.js';
import { sign } from '../support/wallet.js';
import { ADMIN_KEY, startServer, withShorthands } from '../traffic/relays.js';

const TRACE_ID = '4bf92f3577b34da6a3ce929d0e0e4736';
const CLIENT_SPAN_ID = '00f067aa0ba902b7';
const TRACEPARENT = `00-${TRACE_ID}-${CLIENT_SPAN_ID}-01`;

describe('finding out why a call was slow', () => {
  const ownForAll = cleanup(after);
  const own = cleanup();
  let net, front;
  /** The requests that reached the mirror on behalf of a call. */
  let seen;
  let delayMs;

  before(async () => {
    net = ownForAll(await startNetwork());
    front = ownForAll(
      await startServer((incoming, response) => {
        const { url, method, headers } = incoming;
        if (headers['x-request-id']) seen.push({ url, headers });
        const forward = httpRequest(net.devnet.mirrorUrl + url, { method, headers }, (answer) =>
          answer.pipe(response.writeHead(answer.statusCode, answer.headers)),
        );
        forward.on('error', () => response.destroy());
        setTimeout(() => incoming.pipe(forward), url.includes('/accounts/0x') ? delayMs : 0);
      }),
    );
  });
  beforeEach(() => ([seen, delayMs] = [[], 0]));

  const start = async (settings?) => own(await net.startRelay({ MIRROR_NODE_URL: front.url, ...settings }));
  const balanceOf = (index) => request(index, 'eth_getBalance', net.accounts[index].address, 'latest');

  describe('without an OpenTelemetry SDK', () => {
    it("passes the client's traceparent and the request id on to the mirror", async () => {
      const relay = await start();
      await relay.post(balanceOf(1), { traceparent: TRACEPARENT, 'x-request-id': 'from-the-proxy' });
      const { headers } = await relay.post(balanceOf(2), { traceparent: `00-${'0'.repeat(32)}-${CLIENT_SPAN_ID}-01` });
      expect(seen.map(({ headers }) => ({ id: headers['x-request-id'], traceparent: headers.traceparent }))).to.eql([
        { id: 'from-the-proxy', traceparent: TRACEPARENT },
        { id: headers['x-request-id'], traceparent: undefined },
      ]);
    });

    it("logs one of several slow calls, with its key's id and its mirror timings", async () => {
      const relay = withShorthands(await start({ ADMIN_API_KEY: ADMIN_KEY }));
      const key = await relay.newKey();
      delayMs = 1100;
      await relay.post([1, 2, 3].map(balanceOf), { ...key.headers, 'x-request-id': 'slow' });
      const lines = relay.logs.filter(({ msg }) => msg === 'A call was slow');
      expect(lines).to.have.length(1);
      expect(lines[0]).to.include({ requestId: 'slow', method: 'eth_getBalance', keyId: key.id });
      expect(lines[0].mirror).to.include({ requests: 1, queuedMs: 0 });
      expect(lines[0].mirror.slowest).to.include({ mirror: front.url, route: 'accounts/{id}' });
      expect(lines[0].mirror.responseMs).to.be.within(1090, lines[0].durationMs);
      expect(JSON.stringify(relay.logs)).not.to.include(key.key);
    });
  });

  describe('with the OpenTelemetry SDK', () => {
    const exporter = new InMemorySpanExporter();
    before(() => new NodeTracerProvider({ spanProcessors: [new SimpleSpanProcessor(exporter)] }).register());
    beforeEach(() => exporter.reset());
    after(() => [trace, context, propagation].forEach((api) => api.disable()));

    const spans = () => exporter.getFinishedSpans();
    const named = (name) => spans().find((span) => span.name === name);
    const idOf = (span) => span.spanContext().spanId;

    it("records one trace from the client's traceparent to the mirror", async () => {
      const relay = await start({ MIRROR_NODE_URL: `${front.url};x-api-key=SECRET;rate=10` });
      const call = request(1, 'eth_getBlockByNumber', net.probe.block, false);
      await relay.post(call, { traceparent: TRACEPARENT, tracestate: 'vendor=1', 'x-request-id': 'traced' });

      const root = named('eth_getBlockByNumber');
      expect(root.parentSpanContext).to.include({ traceId: TRACE_ID, spanId: CLIENT_SPAN_ID });
      expect(root.attributes).to.include({ 'rpc.method': 'eth_getBlockByNumber', request_id: 'traced' });
      const children = spans().filter((span) => span !== root);
      expect(new Set(children.map((span) => span.parentSpanContext.spanId))).to.eql(new Set([idOf(root)]));
      expect(children.map(({ name }) => name)).to.include.members(['mirror queue', 'GET /api/v1/network/fees']);

      const requests = children.filter(({ name }) => name.startsWith('GET'));
      expect(seen.map(({ headers }) => headers.traceparent)).to.have.members(
        requests.map((span) => `00-${TRACE_ID}-${idOf(span)}-01`),
      );
      expect(seen[0].headers.tracestate).to.equal('vendor=1');
      expect(JSON.stringify(spans().map(({ name, attributes }) => [name, attributes]))).not.to.include('SECRET');
    });

    it("follows a transaction through its hold, submission and settlement, and leaves out the relay's own work", async () => {
      const relay = await start({ READ_ONLY: false });
      const { raw, hash } = sign(net.accounts[3], { to: net.accounts[4].address });
      await relay.post(request(1, 'eth_sendRawTransaction', raw), { traceparent: TRACEPARENT });
      await until(() => named('settlement'));

      for (const name of ['budget hold', 'submission', 'settlement']) {
        expect(named(name).parentSpanContext.spanId, name).to.equal(idOf(named('eth_sendRawTransaction')));
        expect(named(name).attributes.hash, name).to.equal(hash);
      }
      expect(named('submission').attributes.status).to.equal('OK');
      expect(named('settlement').attributes.status).to.equal('SUCCESS');
      expect(new Set(spans().map((span) => span.spanContext().traceId))).to.eql(new Set([TRACE_ID]));
      expect(named('GET /api/v1/transactions')).to.equal(undefined);
    });

    it("marks an outage as an error, but not a user's mistake, and records nothing for an unsampled trace", async () => {
      const relay = await start({ MIRROR_NODE_TIMEOUT: 200 });
      await relay.post(balanceOf(1), { traceparent: TRACEPARENT.replace(/01$/, '00') });
      expect(spans()).to.eql([]);
      expect(seen[0].headers.traceparent).to.match(new RegExp(`^00-${TRACE_ID}-\\w{16}-00$`));

      delayMs = 500;
      await relay.post([balanceOf(2), request(3, 'eth_getCode', hex(1))]);
      expect(named('eth_getBalance').status.code).to.equal(SpanStatusCode.ERROR);
      expect(named('eth_getCode').status.code).to.equal(SpanStatusCode.UNSET);
      expect(named('eth_getCode').attributes['rpc.jsonrpc.error_code']).to.equal(-32602);
    });
  });
});
