import { setTimeout as sleep } from 'node:timers/promises';
import { expect } from 'chai';
import { startDevnet } from '../../src/devnet/devnet.js';
import { cleanup } from '../support/cleanup.js';
import { startRedis } from '../support/redis.js';
import { startRelay } from '../support/relay.js';
import { rpcClient } from '../support/rpc-client.js';
import { until } from '../support/until.js';
import { sign, stranger } from '../support/wallet.js';
import { ADMIN_KEY } from '../traffic/relays.js';
import { startPrometheus } from './prometheus.js';

/** Two minutes of a rule take 6 s here. config/prometheus/alerts.test.yml tests the real durations. */
const SPEED = 20;
const MINUTE_MS = 60_000 / SPEED;
/** Init code that reverts. */
const REVERTS = '0x60006000fd';

// Each outage has its own network, relay and Prometheus job, and they all run side by side.
describe('the shipped alerts, in Prometheus', function () {
  this.timeout(120_000);
  const own = cleanup(after);
  const jobs = {};
  let prometheus;

  /** Starts a network and a relay. `settingsOn` may prepare the network, and returns the relay's settings. */
  async function addJob(name, settingsOn = () => ({}), { ready = true, chainId } = {}) {
    const devnet = own(await startDevnet({ chainId }));
    const settings = { ADMIN_API_KEY: ADMIN_KEY, SDK_GRPC_DEADLINE: 500, ...(await settingsOn(devnet)) };
    const relay = own(await startRelay(devnet, { MIRROR_NODE_PROBE_INTERVAL_MS: 500, ...settings }, { ready }));
    return (jobs[name] = { devnet, relay, ...devnet.controls });
  }

  /** Repeats `work` until the tests end. */
  function keepDoing(work, pauseMs = 250) {
    let running = true;
    const loop = (async () => {
      for (let round = 0; running; round++) await Promise.all([work(round), sleep(pauseMs)]);
    })();
    loop.catch(() => {});
    own({
      close() {
        running = false;
        return loop;
      },
    });
  }

  const transfer = ({ devnet, relay, chain }, fields = {}, sender = chain.createAccount()) =>
    relay.send('eth_sendRawTransaction', sign(sender, { to: devnet.accounts[0].address, ...fields }).raw);
  const call = ({ relay }, round) => relay.send('eth_call', { data: `0x00${round.toString(16).padStart(8, '0')}` });
  const status = async (name) =>
    (await jobs[name].relay.http('/admin/status', { headers: { authorization: `Bearer ${ADMIN_KEY}` } })).json;
  const mirrorProblems = async (name) =>
    (await status(name)).mirrorServices.flatMap(({ service, problem }) => (problem ? `${service}: ${problem}` : []));

  /** The alerts that have fired for a job at any time, without their common prefix. */
  async function fired(name) {
    const query = `count by (alertname) (count_over_time(ALERTS{job="hbar-relay-${name}", alertstate="firing"}[1h]))`;
    const { result } = await prometheus.api('query', { query });
    return result.map(({ metric }) => metric.alertname.replace('HbarRelay', ''));
  }
  const expectAlerts = (name, alerts) =>
    until(async () => expect(await fired(name)).to.include.members(alerts), 20 * MINUTE_MS);

  /** The codes of the errors that the healthy relay's users have met. */
  const userErrors = new Set();

  function useHealthyRelay(job) {
    const { relay, chain } = job;
    const greedy = own(rpcClient(relay.url, { from: '127.0.0.2' }));
    const note = (answers) => answers.forEach(({ error }) => error && userErrors.add(error.code));
    keepDoing(async (round) => {
      const limited = Array.from({ length: 30 }, (_, id) => ({ jsonrpc: '2.0', id, method: 'eth_chainId' }));
      note((await greedy.post(limited)).json);
      note([
        await call(job, round),
        await relay.send('eth_call', { data: REVERTS }),
        await relay.send('eth_estimateGas', { data: REVERTS }),
        await relay.send('eth_getBalance', 'nobody'),
        await relay.send('eth_mine'),
        await transfer(job, {}, stranger()),
        await transfer(job, { to: null, data: REVERTS, gasLimit: 100_000 }),
      ]);
    }, 500);
    keepDoing(async () => note([await transfer(job, { nonce: 5 })]));
    keepDoing(async () => {
      const sender = chain.createAccount();
      const first = transfer(job, { nonce: 1 }, sender);
      await until(async () => (await relay.call('txpool_contentFrom', sender.address)).queued[1]);
      const replacement = transfer(job, { nonce: 1, price: 10n ** 13n }, sender);
      note([await first, await transfer(job, {}, sender), await replacement]);
    }, 2000);
  }

  before(async () => {
    const limits = {
      RATE_LIMIT_DISABLED: false,
      TIER_1_RATE_LIMIT: 1000,
      TIER_2_RATE_LIMIT: 1000,
      TIER_3_RATE_LIMIT: 50,
    };
    const budget = { HBAR_RATE_LIMIT_BASIC: 10_000_000_000 };
    const healthy = await addJob('healthy', () => ({ ...limits, ...budget, TXPOOL_API_ENABLED: true }));
    const noNodes = await addJob('no-nodes', () => ({ USE_ASYNC_TX_PROCESSING: true }));
    const idleNoNodes = await addJob('idle-no-nodes');
    const calls500 = await addJob('calls-500');
    const noCalls = await addJob('no-calls');
    const noFees = await addJob('no-fees');
    const stalled = await addJob('stalled', () => ({ READ_ONLY: true }), { chainId: 296 });
    await addJob('wrong-path', ({ mirrorUrl }) => ({ MIRROR_NODE_URL: `${mirrorUrl}/v1/api` }), { ready: false });
    await addJob('wrong-key', () => ({ OPERATOR_KEY_MAIN: stranger().privateKey, OPERATOR_KEY_FORMAT: 'HEX_ECDSA' }), {
      ready: false,
    });
    const large = await addJob('large', () => ({ HBAR_RATE_LIMIT_BASIC: 300_000_000, HBAR_BASIC_LARGE_PERCENT: 1 }));
    const redis = own(await startRedis({ config: ['user default on nopass ~* &* +@all -time'] }));
    const noTime = await addJob('no-time', () => ({ REDIS_URL: redis.url }), { ready: false });

    const ports = Object.entries(jobs).map(([name, { relay }]) => [`hbar-relay-${name}`, [new URL(relay.url).port]]);
    prometheus = own(await startPrometheus(Object.fromEntries(ports), { speed: SPEED }));
    await until(async () => (await prometheus.values('up == 1')).length === ports.length, 30_000);

    await Promise.all([noNodes, idleNoNodes].map(({ nodes }) => nodes[0].stop()));
    expect(await transfer(noNodes)).to.have.property('result');
    noNodes.advanceClock(61_000);
    calls500.mirror.inject({ status: 500, path: '/contracts/call', count: Infinity });
    noCalls.mirror.inject({ status: 404, path: '/contracts/call', count: Infinity });
    noFees.mirror.inject({ status: 404, path: '/network/fees', count: Infinity });
    stalled.mirror.setLag(86_400_000);
    stalled.advanceClock(61_000);

    keepDoing((round) => call(calls500, round));
    keepDoing(() => calls500.relay.call('eth_getBalance', stranger().address, 'latest'));
    keepDoing(() => transfer(noTime));
    keepDoing(async (round) => {
      const client = rpcClient(large.relay.url, { from: `127.0.1.${1 + (round % 250)}` });
      const deployment = { to: null, data: REVERTS + '00'.repeat(20_000), gasLimit: 400_000 };
      await transfer({ ...large, relay: client }, deployment).finally(() => client.close());
    }, 2000);
    useHealthyRelay(healthy);
  });

  it('fire when no consensus node answers, even if nobody sends', async () => {
    await expectAlerts('idle-no-nodes', ['NoConsensusNode']);
    expect(await fired('idle-no-nodes')).to.eql(['NoConsensusNode']);
    const [node] = (await status('idle-no-nodes')).nodes;
    expect(node).to.include({ accountId: '0.0.3', healthy: false });
    expect(node.lastFailure.reason).to.be.a('string');
  });

  it('fire for a transaction that got its hash and is stuck, and again when it expires', async () => {
    await expectAlerts('no-nodes', ['NoConsensusNode', 'TransactionStuck']);
    jobs['no-nodes'].advanceClock(600_000);
    await expectAlerts('no-nodes', ['TransactionsDropped']);
    expect(await prometheus.values('rpc_relay_transactions_dropped_total{reason="expired"} > 0')).to.eql([1]);
  });

  it('fire when the mirror answers 500 on /contracts/call only, and the log says so once', async () => {
    await expectAlerts('calls-500', ['CallServiceDown', 'ReadsFailing']);
    expect(await fired('calls-500')).to.have.length(2);
    expect(await mirrorProblems('calls-500')).to.eql(['calls: /contracts/call: it answered HTTP 500']);
    const lines = jobs['calls-500'].relay.logs.filter(({ role }) => role === 'rest').map(({ msg }) => msg);
    expect(lines).to.eql(["A mirror's service is failing"]);
  });

  it('fire when the mirror has no call service, even if nobody calls', async () => {
    await expectAlerts('no-calls', ['CallServiceDown']);
    expect(await mirrorProblems('no-calls')).to.eql(['calls: /contracts/call: it answered HTTP 404']);
  });

  it('fire when /network/fees is always 404', async () => {
    await expectAlerts('no-fees', ['FeeServiceDown']);
    expect(await mirrorProblems('no-fees')).to.eql(['fees: /network/fees: it answered HTTP 404']);
  });

  it("fire when a public network's mirror has stopped importing", async () => {
    await expectAlerts('stalled', ['MirrorStoppedImporting']);
    expect(jobs.stalled.relay.logs.map(({ msg }) => msg)).to.include('A mirror has stopped importing');
  });

  it("fire for a wrong path in the mirror's URL, and not once more for each of its services", async () => {
    await expectAlerts('wrong-path', ['MirrorsDown']);
    expect(await fired('wrong-path'))
      .to.not.include('CallServiceDown')
      .and.not.include('FeeServiceDown');
  });

  it("fire when the operator's key is wrong", () => expectAlerts('wrong-key', ['PayerCannotPay', 'NotReady']));

  it('fire when the Redis user may not run TIME, so that the relay is never ready and sends fail', () =>
    expectAlerts('no-time', ['NotReady', 'SendsFailing']));

  it("fire when strangers have used up the general users' allowance for large transactions", async () => {
    await expectAlerts('large', ['LargeAllowanceRefusing']);
    expect(await fired('large')).to.have.length(1);
    expect(await transfer(jobs.large)).to.have.property('result');
  });

  it("stay silent for a healthy relay under users' reverts, bad parameters, limits and nonce gaps", async () => {
    const scrapes = 'count_over_time(up{job="hbar-relay-healthy"}[1h])';
    // The longest `for` of a rule is ten minutes.
    await until(async () => (await prometheus.values(scrapes))[0] > (11 * MINUTE_MS) / 500, 60_000);
    expect([...userErrors]).to.have.members([3, -32602, -32601, -32005, -32000]);
    const counts = async (query) => (await prometheus.api('query', { query })).result.map(({ metric }) => metric);
    const dropped = await counts('rpc_relay_transactions_dropped_total{job="hbar-relay-healthy"} > 0');
    expect(dropped.map(({ reason }) => reason)).to.have.members(['nonce_gap', 'replaced']);
    expect(await counts('rpc_relay_calls_total{job="hbar-relay-healthy", result="failed"} > 0')).to.eql([]);
    expect(await fired('healthy')).to.eql([]);
  });
});
