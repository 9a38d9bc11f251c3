import { AggregatorRegistry } from 'prom-client';
import { expect } from 'chai';
import sinon from 'sinon';
import { loadConfig } from '../../../src/config/load-config.js';
import { startDevnet } from '../../../src/devnet/devnet.js';
import { MirrorNodeClient } from '../../../src/hedera/mirror-node-client.js';
import { MirrorPool } from '../../../src/hedera/mirror/mirror-pool.js';
import { NodeHealth } from '../../../src/hedera/nodes/node-health.js';
import { NodeWatch } from '../../../src/hedera/nodes/node-watch.js';
import { probeNodes } from '../../../src/hedera/nodes/probe-nodes.js';
import { SDKClient } from '../../../src/hedera/sdk-client.js';
import { makeCertificate } from '../../support/certificate.js';
import { cleanup } from '../../support/cleanup.js';
import { freePort } from '../../support/free-port.js';
import { loopbackOnly } from '../../support/loopback-only.js';
import { settingsFor, startRelay } from '../../support/relay.js';
import { testRuntime } from '../../support/runtime.js';
import { tcpFront } from '../../support/tcp-front.js';
import { until } from '../../support/until.js';
import { bookMirror, listed } from './book-mirror.js';

const CUT_OFF = 'No consensus node is reachable, so no transaction can be sent';
const RECOVERED = 'A consensus node is reachable again';

describe('the health of consensus nodes', () => {
  loopbackOnly();
  const own = cleanup();
  const shared = cleanup(after);
  let devnet, nodes;
  before(async () => {
    devnet = shared(await startDevnet({ chainId: 296, nodes: 2 }));
    ({ nodes } = devnet.controls);
  });
  afterEach(() => nodes.forEach((node) => node.clearFaults()));

  function connect(settings) {
    const config = loadConfig({ ...settingsFor(devnet), ...settings });
    return { config, mirror: new MirrorNodeClient(own(new MirrorPool(config, testRuntime()))) };
  }

  describe('as `check` probes it', () => {
    function probe(settings) {
      const { config, mirror } = connect(settings);
      return probeNodes(config, mirror, testRuntime());
    }

    it('has a cause for each node that cannot take transactions, and costs nothing', async () => {
      const [closed, silent] = [`127.0.0.1:${await freePort()}`, own(await tcpFront()).address];
      nodes[1].inject({ on: 'queries', precheck: 'PLATFORM_NOT_ACTIVE' });
      const HEDERA_NETWORK = JSON.stringify({ ...devnet.network, [closed]: '0.0.5', [silent]: '0.0.6' });
      const unreached = 'No address could be reached.';
      expect(await probe({ HEDERA_NETWORK, SDK_GRPC_DEADLINE: 700 })).to.eql([
        { accountId: '0.0.3', address: nodes[0].address, failure: undefined },
        { accountId: '0.0.4', address: nodes[1].address, failure: 'it answers PLATFORM_NOT_ACTIVE' },
        { accountId: '0.0.5', address: closed, failure: `${unreached} ${closed}: the connection failed` },
        { accountId: '0.0.6', address: silent, failure: `${unreached} ${silent}: it did not answer in time` },
      ]);
      expect(devnet.controls.chain.records()).to.eql([]);
    });

    it('counts a busy node as reachable', async () => {
      nodes[0].inject({ on: 'queries', precheck: 'BUSY' });
      expect((await probe({})).map(({ failure }) => failure)).to.eql([undefined, undefined]);
    });

    it('checks the certificates of the nodes that the mirror lists', async () => {
      const certificate = own(makeCertificate('DNS:node00'));
      const { address } = own(await tcpFront(nodes[0].address, { certificate }));
      const book = [listed('0.0.3', [address], certificate.hash), listed('0.0.4', [address], 'ab'.repeat(48))];
      const MIRROR_NODE_URL = own(await bookMirror(devnet, book)).url;
      const probes = await probe({ HEDERA_NETWORK: 'testnet', MIRROR_NODE_URL, CLIENT_TRANSPORT_SECURITY: true });
      expect(probes.map(({ failure }) => failure)).to.eql([
        undefined,
        `No address could be reached. ${address}: its certificate is not the one in the address book`,
      ]);
    });
  });

  it("is listed with each node's last failure, which stays after the node has recovered", async () => {
    const { config, mirror } = connect({});
    const runtime = testRuntime({ clock: { now: () => 1_700_000_000_000 } });
    const client = own(new SDKClient({ network: devnet.network, signers: new Map(), config, mirror }, runtime));
    const failure = (reason) => ({ reason, atMs: 1_700_000_000_000 });

    nodes[0].inject({ on: 'queries', precheck: 'WAITING_FOR_LEDGER_ID' });
    await client.probe('0.0.3');
    client.reportFault('0.0.4', 'losing');
    expect(client.status()).to.eql([
      {
        accountId: '0.0.3',
        address: nodes[0].address,
        healthy: false,
        lastFailure: failure('it answers WAITING_FOR_LEDGER_ID'),
      },
      {
        accountId: '0.0.4',
        address: nodes[1].address,
        healthy: false,
        lastFailure: failure('it accepted a transaction that never reached consensus'),
      },
    ]);
    await client.probe('0.0.3');
    expect(client.status()[0]).to.deep.include({
      healthy: true,
      lastFailure: failure('it answers WAITING_FOR_LEDGER_ID'),
    });
  });

  it('shows in the log and the metrics of a relay to which nobody sends', async () => {
    const relay = own(await startRelay(devnet, { SDK_GRPC_DEADLINE: 100 }));
    const count = (state) => relay.metric('rpc_relay_consensus_nodes', { state });
    const logged = (message) => relay.logs.find(({ msg }) => msg === message);
    expect(await count('reachable')).to.equal(2);

    await Promise.all(nodes.map((node) => node.stop()));
    const line = await until(() => logged(CUT_OFF)).finally(() => nodes[0].start());
    own({ close: () => nodes[1].start() });
    expect(line.level).to.equal(50);
    expect(line.failure).to.include(`${nodes[0].address}: the connection failed`);
    expect(line.remedy).to.include('HEDERA_NETWORK');
    expect(await count('unreachable')).to.equal(2);
    expect((await relay.http('/health/readiness')).status).to.equal(200);

    await until(() => logged(RECOVERED));
    expect(await count('reachable')).to.equal(1);
  });

  it('is not watched by a read-only relay', async () => {
    const relay = own(await startRelay(devnet, { READ_ONLY: true }));
    expect(await relay.metric('rpc_relay_consensus_nodes')).to.equal(undefined);
  });

  describe('on a network of 30 nodes', () => {
    const ALL = Array.from({ length: 30 }, (_, index) => `0.0.${index + 3}`);
    let timers;
    beforeEach(() => (timers = sinon.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout', 'Date'] })));
    afterEach(() => timers.restore());

    /** Watches nodes whose probes fail while they are in `down`. */
    function watch() {
      const runtime = testRuntime({ clock: { now: () => Date.now() } });
      const health = new NodeHealth(runtime.clock);
      const scene = { down: [], probes: 0, health, runtime, messages: () => runtime.logs.map(({ msg }) => msg) };
      const client = {
        records: () => ALL.map((accountId) => ({ accountId, ...health.of(accountId) })),
        async probe(node) {
          scene.probes++;
          const failure = scene.down.includes(node) ? 'it is down' : undefined;
          health.recordRequest(node, failure);
          return failure;
        },
      };
      own(new NodeWatch(client, 5000, runtime));
      return scene;
    }

    it('costs four probes a minute, and none while the nodes answer other requests', async () => {
      const scene = watch();
      await timers.tickAsync(600_000);
      expect(scene.probes).to.equal(40);
      for (let elapsedMs = 0; elapsedMs < 600_000; elapsedMs += 10_000) {
        for (const node of ALL) scene.health.recordRequest(node);
        await timers.tickAsync(10_000);
      }
      expect(scene.probes).to.equal(40);
    });

    it('finds a total outage within a minute, even if most nodes were down before, and logs it once', async () => {
      const scene = watch();
      scene.down = ALL.slice(0, 25);
      await timers.tickAsync(600_000);
      expect(scene.messages()).to.eql([]);

      scene.down = ALL;
      await timers.tickAsync(60_000);
      expect(scene.messages()).to.eql([CUT_OFF]);
      scene.probes = 0;
      await timers.tickAsync(600_000);
      expect(scene.probes).to.equal(40);

      scene.down = [];
      await timers.tickAsync(30_000);
      expect(scene.messages()).to.eql([CUT_OFF, RECOVERED]);
      expect(ALL.filter((node) => !scene.health.of(node).reachable)).to.eql([]);
    });

    it('shows no reachable node for several workers, if one of them reaches none', async () => {
      const workers = [watch(), watch()];
      workers[0].down = ALL;
      await timers.tickAsync(60_000);
      const metrics = await Promise.all(workers.map(({ runtime }) => runtime.registry.getMetricsAsJSON()));
      const merged = await AggregatorRegistry.aggregate(metrics).metrics();
      expect(merged).to.include('rpc_relay_consensus_nodes{state="reachable"} 0');
    });
  });
});
