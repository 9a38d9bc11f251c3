import { expect } from 'chai';
import { startDevnet } from '../../../src/devnet/devnet.js';
import { MirrorNodeClient } from '../../../src/hedera/mirror-node-client.js';
import { MirrorPool } from '../../../src/hedera/mirror/mirror-pool.js';
import { cleanup } from '../../support/cleanup.js';
import { testRuntime } from '../../support/runtime.js';
import { until } from '../../support/until.js';
import { mirrorConfig } from './stub-mirror.js';

const CALL = { data: '0x00', block: 'latest', estimate: false };
const FAILING = "A mirror's service is failing";
const NO_FUNDS = JSON.stringify({ _status: { messages: [{ message: 'INSUFFICIENT_PAYER_BALANCE' }] } });
const PRIVATE_NETWORK = { HEDERA_NETWORK: '{"127.0.0.1:1":"0.0.3"}', CHAIN_ID: 298 };

describe("the health of a mirror's services", () => {
  const own = cleanup();
  let devnet;
  before(async () => (devnet = await startDevnet()));
  after(() => devnet.close());

  async function open(count, settings = {}) {
    const mirrors = await Promise.all(Array.from({ length: count }, () => devnet.controls.addMirror()));
    const clock = { aheadMs: 0, now: () => devnet.controls.now() + clock.aheadMs };
    const runtime = testRuntime({ clock });
    const urls = mirrors.map(({ url }) => url).join();
    const config = mirrorConfig({ MIRROR_NODE_URL: urls, MIRROR_NODE_PROBE_INTERVAL_MS: 20, ...settings });
    const pool = own(new MirrorPool(config, runtime));
    const problems = () => pool.services().filter(({ problem }) => problem !== null);
    await until(() => problems().length === 0);
    const messages = () => runtime.logs.map(({ msg }) => msg);
    return { mirrors, pool, clock, runtime, problems, messages, client: new MirrorNodeClient(pool) };
  }
  const requestsTo = (mirror, path) => mirror.requests().filter((line) => line.includes(path)).length;

  for (const [service, path, fault, reason] of [
    ['calls', '/contracts/call', { status: 500 }, 'it answered HTTP 500'],
    ['calls', '/contracts/call', { status: 404 }, 'it answered HTTP 404'],
    ['calls', '/contracts/call', { status: 405 }, 'it answered HTTP 405'],
    ['calls', '/contracts/call', { fail: 'garbage' }, 'its answer could not be used'],
    ['fees', '/network/fees', { status: 404 }, 'it answered HTTP 404'],
    ['fees', '/network/fees', { status: 200, body: '{"fees":[]}' }, 'its answer could not be used'],
    ['fees', '/network/fees?timestamp', { status: 404 }, 'it answered HTTP 404'],
    ['fees', '/network/exchangerate', { status: 503 }, 'it answered HTTP 503'],
  ]) {
    it(`reports ${JSON.stringify(fault)} on ${path} once, without any user's request, and the recovery`, async () => {
      const { mirrors, pool, problems, messages } = await open(1, { MIRROR_NODE_PROBE_INTERVAL_MS: 10 });
      const [mirror] = mirrors;
      mirror.inject({ ...fault, path, count: Infinity });
      await until(() => requestsTo(mirror, path) >= 8 && problems().length > 0);
      expect(problems()).to.eql([{ origin: mirror.url, service, problem: `${path}: ${reason}` }]);
      expect(pool.status()[0].healthy).to.equal(true);

      mirror.clearFaults();
      await until(() => problems().length === 0);
      expect(messages()).to.eql([FAILING, "A mirror's service works again"]);
    });
  }

  it("reports a call service that answers 400 to every call, while users' calls keep coming", async () => {
    const { mirrors, client, problems } = await open(1);
    mirrors[0].inject({ status: 400, body: NO_FUNDS, path: '/contracts/call', count: Infinity });
    await until(async () => (await client.call(CALL)) && problems().length > 0);
    expect(problems()[0].problem).to.equal('/contracts/call: it answered HTTP 400 INSUFFICIENT_PAYER_BALANCE');
  });

  it('does not flap while calls fail and REST reads succeed', async () => {
    const { mirrors, client, messages, runtime } = await open(1);
    mirrors[0].inject({ status: 500, path: '/contracts/call', count: Infinity });
    for (let round = 0; round < 3; round++) {
      await Promise.allSettled(Array.from({ length: 12 }, () => client.call(CALL)));
      await Promise.all([client.latestBlock(), client.earliestBlock()]);
    }
    await until(() => expect(messages()).to.eql([FAILING]));
    const metrics = await runtime.registry.metrics();
    const labels = (service) => `{mirror="${mirrors[0].url}",service="${service}"}`;
    expect(metrics).to.include(`rpc_relay_mirror_service_healthy${labels('calls')} 0`);
    expect(metrics).to.include(`rpc_relay_mirror_service_healthy${labels('rest')} 1`);
    expect(metrics).to.include(`rpc_relay_mirror_request_seconds_count${labels('rest')} 6`);
  });

  it("does not blame the service for users' requests that always fail", async () => {
    const { mirrors, client, messages, problems } = await open(1);
    mirrors[0].inject({ status: 500, path: '/opcodes', count: Infinity });
    const wanted = { stack: true, memory: false, storage: false };
    const traces = Array.from({ length: 12 }, () => client.opcodes(`0x${'11'.repeat(32)}`, wanted, () => {}));
    await Promise.allSettled(traces);
    await until(() => requestsTo(mirrors[0], '/contracts/call') > 0);
    expect(problems()).to.eql([]);
    expect(messages()).to.eql([]);
  });

  for (const status of [500, 404]) {
    it(`sends calls to another mirror after a ${status}, and still shares the other reads`, async () => {
      const { mirrors, client, problems } = await open(2);
      mirrors[0].inject({ status, path: '/contracts/call', count: Infinity });
      await until(() => problems().length > 0);
      for (const mirror of mirrors) mirror.resetRequests();
      const answers = await Promise.all(Array.from({ length: 40 }, () => client.call(CALL)));
      expect(new Set(answers)).to.eql(new Set(['0x']));
      expect(requestsTo(mirrors[1], '/contracts/call')).to.be.at.least(40);
      await until(async () => (await client.account('0.0.2')) && requestsTo(mirrors[0], '/accounts/') > 0);
    });
  }

  it("warns once when a public network's mirror stops importing, and says when it goes on", async () => {
    const { mirrors, clock, problems, messages } = await open(1);
    clock.aheadMs = 90_000;
    await until(() => problems().length > 0);
    expect(problems().map(({ service }) => service)).to.eql(['importer']);
    expect(problems()[0].problem).to.match(/^its newest block is \d+ s old$/);

    clock.aheadMs = 45_000;
    mirrors[0].resetRequests();
    await until(() => requestsTo(mirrors[0], '/blocks') >= 3);
    expect(messages()).to.eql(['A mirror has stopped importing']);
    clock.aheadMs = 0;
    await until(() => expect(messages()).to.eql(['A mirror has stopped importing', 'A mirror is importing again']));
  });

  it('expects no new blocks from a private network, which may be idle', async () => {
    const { pool, clock, problems, messages } = await open(1, PRIVATE_NETWORK);
    clock.aheadMs = 90_000;
    await until(() => pool.status()[0].lagMs > 80_000);
    expect(problems()).to.eql([]);
    expect(messages()).to.eql([]);
  });
});
