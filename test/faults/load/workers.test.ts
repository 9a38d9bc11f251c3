import { once } from 'node:events';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { connect as openSocket, createServer } from 'node:net';
import { text } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect } from 'chai';
import { startDevnet } from '../../../src/devnet/devnet.js';
import { folderWith } from '../../config/settings-file.js';
import { cleanup } from '../../support/cleanup.js';
import { freePort } from '../../support/free-port.js';
import { startRedis } from '../../support/redis.js';
import { spawnCommand, spawnRelay } from '../../support/relay-process.js';
import { settingsFor } from '../../support/relay.js';
import { rpcClient } from '../../support/rpc-client.js';
import { until } from '../../support/until.js';
import { HBAR, sign } from '../../support/wallet.js';

/** Tells which worker has a connection. */
const PLUGIN =
  "export default () => ({ methods: [{ name: 'test_pid', summary: 'The pid', handler: () => process.pid }] });";

const HANG_UP_ONCE = `
if (process.argv.includes('--as-worker') && require('node:fs').mkdirSync(__dirname + '/once', { recursive: true }))
  process.kill(process.pid, 'SIGHUP');`;

/** One that has ended stays in the process table until its parent, or whoever inherits it, has been told. */
function isRunning(pid) {
  try {
    return process.platform === 'linux'
      ? !/\) Z /.test(readFileSync(`/proc/${pid}/stat`, 'utf8'))
      : process.kill(pid, 0);
  } catch {
    return false;
  }
}

describe('WORKERS', function () {
  this.timeout(120_000);
  const own = cleanup();
  let folder, settings;

  beforeEach(async () => {
    folder = own(folderWith({ 'pid.mjs': PLUGIN, 'plans.json': '[]' }));
    settings = {
      WORKERS: '2',
      REDIS_URL: own(await startRedis()).url,
      RELAY_PLUGINS: folder.file('pid.mjs'),
      HBAR_SPENDING_PLANS_CONFIG: folder.file('plans.json'),
      HBAR_RATE_LIMIT_TINYBAR: String(500n * HBAR),
    };
  });

  /** A connection to each of the two workers, once both are ready. */
  async function connect(url) {
    const byPid = new Map();
    await until(async () => {
      const client = own(rpcClient(url, { connections: 1 }));
      const pid = await client.call('test_pid');
      if ((await client.http('/health/readiness')).status === 200) byPid.set(pid, { ...client, pid });
      return byPid.size === 2;
    }, 60_000);
    return [...byPid.values()];
  }
  const logsOf = ({ output }, start) =>
    (output.stdout.match(/^{.*/gm) ?? []).map((line) => JSON.parse(line)).filter(({ msg }) => msg.startsWith(start));
  const errorsCounted = (client) => client.metric('rpc_relay_method_errors_total', { method: 'eth_getBalance' });

  it('share one devnet and its port, hear SIGHUP, and finish their requests at SIGTERM', async () => {
    const relay = own(spawnCommand(['serve'], { env: { ...settings, SERVER_PORT: '0' } }));
    const [, url, privateKey] = await until(
      () => /RPC URL +(\S+).*?(0x[\da-f]{64})/s.exec(relay.output.stdout),
      60_000,
    );
    const workers = await connect(url);
    const to = '0x70997970c51812dc3a010c7d01b50e0d17dc79c8';
    for (const [nonce, worker] of workers.entries()) {
      const hash = await worker.call('eth_sendRawTransaction', sign({ privateKey }, { to, nonce }).raw);
      const receipt = await until(() => workers[1 - nonce].call('eth_getTransactionReceipt', hash));
      expect(receipt).to.include({ status: '0x1' });
    }

    relay.child.kill('SIGHUP');
    await until(() => logsOf(relay, 'Reloaded the spending plans').length === 2);
    expect(logsOf(relay, 'Reloaded the spending plans').map(({ pid }) => pid)).to.have.members(
      workers.map(({ pid }) => pid),
    );

    // Behind a missing nonce, each waits for its timeout.
    const waiting = workers.map((worker, index) =>
      worker.error('eth_sendRawTransactionSync', sign({ privateKey }, { to, nonce: 5 + index }).raw, 1000),
    );
    await until(async () => (await own(rpcClient(url)).call('txpool_status')).queued === '0x2');
    relay.child.kill('SIGTERM');
    for (const error of await Promise.all(waiting)) expect(error).to.have.property('code');
    expect([await relay.exited, relay.output.stderr]).to.eql([0, '']);
    expect(workers.filter(({ pid }) => isRunning(pid))).to.eql([]);
  });

  it('sum their counts and not their budget, also while one is frozen, dead and replaced', async () => {
    const relay = own(await spawnRelay(own(await startDevnet()), settings));
    const [first, second] = await connect(relay.url);
    for (const worker of [first, second, second]) await worker.error('eth_getBalance', 'nobody');
    expect([await errorsCounted(first), await errorsCounted(second)]).to.eql([3, 3]);
    expect(await first.metric('rpc_relay_hbar_rate_total_limit')).to.equal(Number(500n * HBAR));
    expect(await first.metric('rpc_relay_redis_up')).to.equal(1);
    expect(await first.metric('rpc_relay_mirror_healthy')).to.equal(1);
    expect(await first.metric('rpc_relay_mirror_service_healthy', { service: 'calls' })).to.equal(1);
    expect(await first.metric('rpc_relay_ready')).to.be.at.most(1);
    expect(await first.metric('rpc_relay_calls_total', { result: 'user_error' })).to.equal(3);

    process.kill(second.pid, 'SIGSTOP');
    expect(await errorsCounted(first).finally(() => process.kill(second.pid, 'SIGKILL'))).to.equal(3);
    // Until the primary knows, it can hand a connection to the dead one.
    await until(() => logsOf(relay, 'A worker has ended').length > 0);
    const replacement = (await connect(relay.url)).find(({ pid }) => pid !== first.pid);
    await replacement.error('eth_getBalance', 'nobody');
    expect([await errorsCounted(first), await errorsCounted(replacement)]).to.eql([4, 4]);
    expect(logsOf(relay, 'A worker has ended')[0]).to.include({ worker: second.pid, signal: 'SIGKILL' });

    await relay.close();
    await until(() => [first, replacement].every(({ pid }) => !isRunning(pid)));
  });

  it('go on while a replacement cannot start, and get it once it can', async () => {
    const relay = own(await spawnRelay(own(await startDevnet()), settings));
    const [first, second] = await connect(relay.url);
    writeFileSync(folder.file('plans.json'), '[');
    process.kill(second.pid, 'SIGKILL');
    const [{ err }] = await until(
      () => logsOf(relay, 'A worker could not').at(0) && logsOf(relay, 'A worker could not'),
      60_000,
    );
    expect(err.message).to.include('plans.json');
    expect(await own(rpcClient(relay.url)).call('test_pid')).to.equal(first.pid);
    writeFileSync(folder.file('plans.json'), '[]');
    expect(await connect(relay.url)).to.have.length(2);
  });

  it('end the relay if none is left and none can start, or its port is lost', async () => {
    const devnet = own(await startDevnet());
    for (const plans of ['[]', '[']) {
      const env = { ...settingsFor(devnet), ...settings, SERVER_PORT: String(plans === '[]' ? 0 : await freePort()) };
      const relay = own(spawnCommand(['serve'], { env }));
      const workers = await connect((await until(() => logsOf(relay, 'The relay is listening')[0], 60_000)).url);
      writeFileSync(folder.file('plans.json'), plans);
      for (const { pid } of workers) process.kill(pid, 'SIGKILL');
      expect(await relay.exited).to.equal(1);
      expect(logsOf(relay, 'No worker is left')).to.have.length(1);
    }
  });

  it('answer at SIGTERM the connections that the primary has yet to hand over', async () => {
    const relay = own(await spawnRelay(own(await startDevnet()), settings));
    await connect(relay.url);
    const sockets = Array.from({ length: 100 }, () => openSocket(new URL(relay.url).port, '127.0.0.1'));
    const answers = sockets.map((socket) => text(socket).catch(({ code }) => code));
    const request = 'GET /health/liveness HTTP/1.1\r\nHost: relay\r\nConnection: close\r\n\r\n';
    await Promise.all(sockets.map((socket) => new Promise((resolve) => socket.write(request, resolve))));
    relay.child.kill('SIGTERM');
    expect((await Promise.all(answers)).filter((answer) => !answer.startsWith('HTTP/1.1 200'))).to.eql([]);
  });

  it('start although SIGHUP hit one that was loading, and leave no stuck one behind', async () => {
    writeFileSync(folder.file('hang-up.cjs'), HANG_UP_ONCE);
    const NODE_OPTIONS = `--require "${folder.file('hang-up.cjs')}"`;
    const relay = own(
      spawnCommand(['serve'], { env: { ...settingsFor(own(await startDevnet())), ...settings, NODE_OPTIONS } }),
    );
    const [stuck, other] = await connect((await until(() => logsOf(relay, 'The relay is listening')[0], 60_000)).url);
    expect(existsSync(folder.file('once'))).to.equal(true);

    process.kill(stuck.pid, 'SIGSTOP');
    own({ close: () => isRunning(stuck.pid) && process.kill(stuck.pid, 'SIGKILL') });
    relay.child.kill('SIGTERM');
    await until(() => !isRunning(other.pid), 30_000);
    await sleep(500);
    relay.child.kill('SIGTERM');
    await until(() => !isRunning(stuck.pid));
    expect(await relay.exited).to.equal(143);
  });

  it("keep to a mirror's rate together", async () => {
    const devnet = own(await startDevnet());
    const relay = own(await spawnRelay(devnet, { ...settings, MIRROR_NODE_URL: `${devnet.mirrorUrl};rate=20` }));
    const workers = await connect(relay.url);
    await sleep(1000);
    devnet.controls.mirror.resetRequests();
    const startedMs = performance.now();
    const hashOf = (index) => `0x${String(index).padStart(64, '0')}`;
    await Promise.all(
      Array.from({ length: 2 }, (_, at) =>
        workers[at].post(
          Array.from({ length: 25 }, (_, id) => ({
            jsonrpc: '2.0',
            id,
            method: 'eth_getBlockByHash',
            params: [hashOf(id), false],
          })),
        ),
      ),
    );
    const calls = devnet.controls.mirror.requests().length;
    expect(calls).to.be.within(50, 20 * Math.ceil((performance.now() - startedMs) / 1000));
  });

  it('do not start with an invalid count, on a port in use, or with a faulty plans file, and say why once', async () => {
    const taken = own(createServer().listen(0, '127.0.0.1'));
    await once(taken, 'listening');
    const env = { ...settingsFor(own(await startDevnet())), ...settings };
    for (const [change, code, reason] of [
      [{ WORKERS: '0' }, 2, /^error: WORKERS must be a whole number from 1 to 256, or auto\n$/],
      [{ SERVER_PORT: String(taken.address().port) }, 1, /^error: SERVER_PORT: [^\n]*in use\)\n$/],
      [{ HBAR_SPENDING_PLANS_CONFIG: folder.file('pid.mjs') }, 2, /^error: [^\n]*pid\.mjs[^\n]*\n$/],
    ]) {
      const { exited, output } = own(spawnCommand(['serve'], { env: { ...env, ...change } }));
      expect(await exited, output.stderr).to.equal(code);
      expect(output.stderr).to.match(reason);
    }
  });
});
