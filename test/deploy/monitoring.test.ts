import { once } from 'node:events';
import { expect } from 'chai';
import { WebSocket } from 'ws';
import { startDevnet } from '../../src/devnet/devnet.js';
import { SMALL_BUDGET, spendUntilRefused } from '../e2e/spend-until-refused.js';
import { cleanup } from '../support/cleanup.js';
import { startRedis } from '../support/redis.js';
import { spawnRelay } from '../support/relay-process.js';
import { until } from '../support/until.js';
import { sign, stranger } from '../support/wallet.js';
import { read, readYaml, run } from './project.js';
import { startPrometheus } from './prometheus.js';

/** What dashboards made for the Hiero relay query: a type, then labels. */
const HIERO_METRICS = {
  rpc_relay_method_response: 'histogram method statusCode',
  rpc_relay_mirror_response: 'histogram method statusCode',
  rpc_relay_consensusnode_response: 'histogram mode status type',
  rpc_relay_hbar_rate_limit: 'counter methodName mode',
  rpc_relay_hbar_rate_remaining: 'gauge',
  rpc_relay_operator_balance: 'gauge accountId',
  rpc_relay_ip_rate_limit: 'counter methodName storeType',
  rpc_relay_cache: 'gauge',
  rpc_cache_service_methods_counter: 'counter cacheType callingMethod method',
  rpc_relay_process_cpu_seconds_total: 'counter',
  rpc_relay_process_cpu_user_seconds_total: 'counter',
  rpc_relay_process_cpu_system_seconds_total: 'counter',
  rpc_relay_process_resident_memory_bytes: 'gauge',
  rpc_relay_nodejs_heap_size_total_bytes: 'gauge',
  rpc_relay_nodejs_heap_size_used_bytes: 'gauge',
  rpc_relay_nodejs_external_memory_bytes: 'gauge',
  rpc_websocket_active_connections: 'gauge',
  // Without its `ip` label, which would publish clients' addresses.
  rpc_websocket_active_connections_per_ip: 'gauge',
  rpc_websocket_active_newheads_polls: 'gauge',
  rpc_websocket_connections_established_total: 'counter',
  rpc_websocket_connections_closed_total: 'counter',
  rpc_websocket_messages_received_total: 'counter',
  rpc_websocket_total_connection_limit_enforced: 'counter',
  rpc_websocket_method_counter: 'counter method',
  rpc_websocket_message_duration_miliseconds: 'histogram method',
  rpc_websocket_subscription_times: 'histogram',
};

const alerts = readYaml('config/prometheus/alerts.yml').groups.flatMap(({ rules }) => rules);
const dashboard = JSON.parse(read('config/grafana/dashboards/hbar-relay.json'));
const manual = read('docs/metrics.md');

/** From each metric of a /metrics page to its type and labels, written as in HIERO_METRICS. */
function metricsOf(page) {
  const families = page.split(/^# HELP /m).slice(1);
  return Object.fromEntries(
    families.map((family) => {
      const [, name, type] = /^# TYPE (\S+) (\S+)/m.exec(family);
      const labels = new Set([...family.matchAll(/[{,](?!le=)(\w+)="/g)].map(([, label]) => label));
      return [name, [type, ...[...labels].sort()].join(' ')];
    }),
  );
}

/** A query as Grafana would send it. */
const expand = (query) => query.replaceAll('$job', 'hbar-relay').replace(/\$__(rate_interval|range)/g, '5m');

async function callOverSocket(relay) {
  const socket = new WebSocket(relay.url.replace('http', 'ws'));
  await once(socket, 'open');
  socket.send(JSON.stringify({ jsonrpc: '2.0', id: 1, method: 'eth_subscribe', params: ['newHeads'] }));
  await once(socket, 'message');
  socket.close();
  await once(socket, 'close');
}

describe('alert rules', () => {
  it('pass their tests', async () => {
    expect(await run('promtool', ['test', 'rules', 'config/prometheus/alerts.test.yml'])).to.include('SUCCESS');
  });

  it('are each seen to fire, and each explained in the manual', () => {
    const names = alerts.map(({ alert }) => alert);
    const cases = readYaml('config/prometheus/alerts.test.yml').tests.flatMap((test) => test.alert_rule_test);
    expect(cases.filter((test) => test.exp_alerts).map(({ alertname }) => alertname)).to.have.members(names);
    expect([...manual.matchAll(/^\| `(HbarRelay\w+)`/gm)].map(([, name]) => name)).to.have.members(names);
  });

  it('are loaded by a valid scrape configuration', async () => {
    const report = await run('promtool', ['check', 'config', 'config/prometheus/prometheus.yml']);
    expect(report).to.include(`${alerts.length} rules found`);
  });
});

describe('Prometheus scraping two relays', function () {
  this.timeout(180_000);
  const own = cleanup(after);
  let prometheus, redis, served;
  let spentTinybars = 0n;

  before(async () => {
    const devnet = own(await startDevnet());
    redis = own(await startRedis());
    const settings = {
      ...SMALL_BUDGET,
      // The longest, so that no reset falls into the test.
      HBAR_RATE_LIMIT_DURATION: 366 * 86_400_000,
      // So that it is the operator's limit that refuses.
      HBAR_RATE_LIMIT_BASIC: 1_000_000_000,
      // So that a configured plan has spent something.
      HBAR_SPENDING_PLANS_CONFIG: JSON.stringify([
        { id: 'partner', subscriptionTier: 'BASIC', evmAddresses: devnet.accounts.map(({ address }) => address) },
      ]),
      REDIS_URL: redis.url,
      RATE_LIMIT_DISABLED: false,
      TIER_3_RATE_LIMIT: 1,
      // So that some reads wait in the mirror's queue.
      MIRROR_NODE_HTTP_MAX_SOCKETS: 2,
    };
    const relays = [own(await spawnRelay(devnet, settings)), own(await spawnRelay(devnet, settings))];
    prometheus = own(await startPrometheus({ 'hbar-relay': relays.map(({ port }) => port) }));
    await until(async () => (await prometheus.values('up == 1')).length === 2);

    for await (const { charge } of spendUntilRefused(relays[0].url, devnet.accounts)) spentTinybars += charge;
    const unaffordable = sign(devnet.accounts[1], { to: devnet.accounts[0].address, gasLimit: 60_000, price: 0n });
    // A rate needs a counter that grows between two scrapes.
    await until(async () => {
      for (const relay of relays) {
        await relay.send('net_version');
        await relay.send('eth_getBlockByNumber', 'latest', false);
        await relay.send('eth_sendRawTransaction', unaffordable.raw);
        await Promise.all([1, 2, 3, 4].map(() => relay.send('eth_getBalance', stranger().address, 'latest')));
        await callOverSocket(relay);
      }
      const scrapes = await prometheus.values('count_over_time(rpc_websocket_method_counter[5m]) > 3');
      return scrapes.length === 2;
    }, 60_000);
    served = metricsOf((await relays[0].http('/metrics')).text);
  });

  it('gives data for every query of the dashboard', async () => {
    const queries = dashboard.panels.flatMap(({ targets = [] }) => targets.map(({ expr }) => expand(expr)));
    expect(queries).to.have.length.above(20);
    for (const query of queries) {
      await until(async () => expect((await prometheus.values(query)).some(Number.isFinite), query).to.equal(true));
    }
    const { query } = dashboard.templating.list.find(({ name }) => name === 'job');
    const [, metric, label] = /^label_values\((\w+), (\w+)\)$/.exec(query);
    expect(await prometheus.api(`label/${label}/values`, { 'match[]': metric })).to.eql(['hbar-relay']);
  });

  it('shows the shared budget once, not once for each replica', async () => {
    const { targets } = dashboard.panels.find(({ title }) => title === 'Spending in the window');
    const hbar = (legend) => prometheus.values(expand(targets.find((one) => one.legendFormat === legend).expr));
    await until(async () => expect(await hbar('limit')).to.eql([0.1]));
    await until(async () => expect(await hbar('spent')).to.eql([Number(spentTinybars) / 1e8]));
  });

  it('has every metric and label that an alert names', async () => {
    for (const { alert, expr } of alerts) {
      const names = expr.match(/\b(?:rpc_\w+|up\b)/g);
      const series = await Promise.all(names.map((name) => prometheus.api('series', { 'match[]': name })));
      for (const [index, name] of names.entries()) expect(series[index], `${alert}: ${name}`).to.not.eql([]);
      const grouped = [...expr.matchAll(/\b(?:by|on) \((.*?)\)/g)].flatMap(([, labels]) => labels.split(', '));
      const matched = expr.match(/\w+(?==~?")/g) ?? [];
      expect(series.flat().flatMap(Object.keys), alert).to.include.members([...grouped, ...matched]);
    }
  });

  it("keeps the names, types and labels that the Hiero relay's dashboards query", async () => {
    expect(served).to.include(HIERO_METRICS);
    const bounds = async (name) => {
      const values = await prometheus.api('label/le/values', { 'match[]': `${name}_bucket{le!="+Inf"}` });
      return values.map(Number).sort((a, b) => a - b);
    };
    const toThirtySeconds = [5, 10, 25, 50, 100, 250, 500, 1000, 2500, 5000, 10_000, 20_000, 30_000];
    expect(await bounds('rpc_relay_mirror_response')).to.eql(toThirtySeconds);
    expect(await bounds('rpc_relay_method_response')).to.eql([...toThirtySeconds, 40_000, 50_000, 60_000]);
  });

  it('finds the metrics of the manual, each once, and no others', () => {
    const rows = [...manual.matchAll(/^\| `(rpc_\w+)` +\| (\w+) +\|(.*?)\|/gm)];
    const listed = rows.map(([, name, type, labels]) => [name, type, ...(labels.match(/\w+/g) ?? []).sort()].join(' '));
    const ours = Object.entries(served).filter(([name]) => !/^rpc_relay_(process|nodejs)_/.test(name));
    expect(listed.sort()).to.eql(ours.map((entry) => entry.join(' ')).sort());
  });

  it('raises the alerts for a spent budget and, once Redis stops, for Redis', async () => {
    const raised = (name) => prometheus.values(`ALERTS{alertname="${name}"}`);
    await until(async () => expect(await raised('HbarRelayBudgetRefusing')).to.have.length(1));
    expect(await raised('HbarRelayRedisDown')).to.eql([]);
    await redis.stop();
    await until(async () => expect(await raised('HbarRelayRedisDown')).to.have.length(2));
    await until(async () => expect(await prometheus.values('up')).to.eql([1, 1]));
  });
});
