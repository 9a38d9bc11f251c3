import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect } from 'chai';
import { WebSocket } from 'ws';
import { startDevnet } from '../../src/devnet/devnet.js';
import { freshTransaction, settledOn, sponsor } from '../budget/sends.js';
import { cleanup } from '../support/cleanup.js';
import { freePort } from '../support/free-port.js';
import { startRedis } from '../support/redis.js';
import { spawnRelay } from '../support/relay-process.js';
import { rpcClient } from '../support/rpc-client.js';
import { until } from '../support/until.js';
import { ADMIN_KEY, callOf, times, withShorthands } from '../traffic/relays.js';
import { blocksOf } from './guide.js';
import { temporaryFolder } from './project.js';

const CALL_LIMIT = 6;
const FAIL_TIMEOUT_MS = 1000;

/** Starts nginx with `httpBlock` as the contents of its `http` block. */
async function startNginx(folder, httpBlock) {
  const temporary = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map((name) => `${name}_temp_path ${name};`);
  const main = 'daemon off; master_process off; pid nginx.pid; events {}';
  writeFileSync(join(folder, 'nginx.conf'), `${main}\nhttp {\n${temporary.join(' ')}\n${httpBlock}}`);
  const env = { PATH: `${process.env.PATH}:/usr/sbin` };
  const child = spawn('nginx', ['-p', folder, '-c', 'nginx.conf', '-e', 'error.log'], { env, stdio: 'inherit' });
  await once(child, 'spawn');
  return { close: () => child.kill('SIGKILL') && once(child, 'exit') };
}

describe('two replicas behind nginx, as docs/deployment.md sets them up', function () {
  this.timeout(300_000);
  const own = cleanup(after);
  const relays = [];
  let devnet, redis, debit, url, proxy, startReplica;

  before(async () => {
    [devnet, redis] = (await Promise.all([startDevnet(), startRedis()])).map(own);
    const ports = { 7546: await freePort(), 7547: await freePort(), 8080: await freePort(), 6379: redis.port };
    const blocks = blocksOf('docs/deployment.md', ports);
    const nginxAt = blocks.findIndex(({ language }) => language === 'nginx');
    const documented = blocks[nginxAt - 1].text.trim().split('\n');

    const sponsored = sponsor(devnet, 100_000_000_000n);
    debit = sponsored.debit;
    const settings = {
      ...sponsored.settings,
      ...Object.fromEntries(documented.map((line) => line.split('='))),
      ADMIN_API_KEY: ADMIN_KEY,
      RATE_LIMIT_DISABLED: 'false',
      TIER_1_RATE_LIMIT: '100000',
      TIER_2_RATE_LIMIT: '100000',
      TIER_3_RATE_LIMIT: String(CALL_LIMIT),
      HBAR_RATE_LIMIT_BASIC: '1000 HBAR',
    };
    startReplica = async (index) => {
      const relay = await spawnRelay(devnet, { ...settings, SERVER_PORT: ports[7546 + index] });
      relays[index] = withShorthands(own(relay));
    };
    await times(2, startReplica);

    own(await startNginx(own(temporaryFolder()).path, blocks[nginxAt].text));
    url = `http://127.0.0.1:${ports[8080]}`;
    proxy = withShorthands(own(rpcClient(url)));
    await until(() => proxy.call('eth_chainId'));
  });

  async function stopReplica(index, signal) {
    relays[index].child.kill(signal);
    await relays[index].exited;
  }

  const sendSponsored = () => proxy.call('eth_sendRawTransaction', freshTransaction(devnet));
  const untilAllSpendingIsCounted = () => until(async () => (await settledOn(relays[0], 90_000)) === debit(), 90_000);

  it("share each client's request limit, whatever IP the client claims", async () => {
    for (const from of ['127.0.0.2', '127.0.0.3']) {
      const client = own(rpcClient(url, { from }));
      const replies = await times(3 * CALL_LIMIT, (index) =>
        client.post(callOf('net_version'), { 'x-forwarded-for': `203.0.113.${index}` }),
      );
      expect(replies.filter(({ status }) => status === 200)).to.have.length(CALL_LIMIT);
    }
    for (const relay of relays) expect(await relay.metric('rpc_relay_ip_rate_limit')).to.be.above(0);
  });

  it('serve API keys and WebSocket, and hide every other route', async () => {
    const { key } = await relays[0].newKey();
    const socket = new WebSocket(`${url.replace('http', 'ws')}/key/${key}`);
    await once(socket, 'open');
    socket.send(JSON.stringify(callOf('eth_chainId')));
    const [message] = await once(socket, 'message');
    socket.terminate();
    expect(Number(JSON.parse(message).result)).to.equal(devnet.chainId);
    for (const path of ['/metrics', '/Metrics/', '/admin', '/config', `/key/${key}/metrics`]) {
      expect((await proxy.http(path)).status, path).to.equal(404);
    }
  });

  it('keep later changes to API keys when Redis is restored from a snapshot', async () => {
    const [admin] = relays;
    const [revoked, deleted, deactivated, unblocked] = await times(4, () => admin.newKey());
    await admin.admin('POST', `/revocations/key/${unblocked.id}`);
    await sendSponsored();
    await untilAllSpendingIsCounted();
    await redis.client.save();

    const added = await admin.newKey();
    await admin.admin('POST', `/revocations/key/${revoked.id}`);
    await admin.admin('DELETE', `/keys/${deleted.id}`);
    await admin.admin('PATCH', `/keys/${deactivated.id}`, { active: false });
    await admin.admin('DELETE', `/revocations/key/${unblocked.id}`);
    await admin.admin('POST', '/plans', { id: 'later', subscriptionTier: 'EXTENDED' });
    await sendSponsored();
    await untilAllSpendingIsCounted();

    // The server loads the saved snapshot when it starts again.
    await redis.stop();
    await redis.start();
    await until(() => relays.some(({ output }) => output.stdout.includes('keys and revocations were written back')));
    await until(sendSponsored);
    await untilAllSpendingIsCounted();

    // A replica that starts now knows only what is in Redis.
    await stopReplica(1, 'SIGTERM');
    await startReplica(1);
    for (const relay of relays) {
      expect({
        revoked: await relay.refusal(revoked.headers),
        deleted: await relay.refusal(deleted.headers),
        deactivated: await relay.refusal(deactivated.headers),
        unblocked: await relay.status(unblocked.headers),
        added: await relay.status(added.headers),
        laterPlan: (await relay.admin('GET', '/plans/later')).status,
      }).to.eql({
        revoked: '401 the API key is revoked',
        deleted: '401 invalid API key',
        deactivated: '401 the API key is not active',
        unblocked: 200,
        added: 200,
        laterPlan: 404,
      });
    }
  });

  it('answer every request while one is restarted and the other is then killed', async () => {
    const hashes = [await sendSponsored()];
    const failures = [];
    let isRunning = true;
    const keepCalling = async (call, pauseMs) => {
      for (; isRunning; await sleep(pauseMs)) await call().catch((error) => failures.push(error.message));
    };
    const reading = times(3, () => keepCalling(() => proxy.call('eth_getTransactionByHash', hashes[0]), 10));
    const sending = keepCalling(async () => hashes.push(await sendSponsored()), 200);
    try {
      await stopReplica(0, 'SIGTERM');
      await startReplica(0);
      await sleep(2 * FAIL_TIMEOUT_MS);
      await stopReplica(1, 'SIGKILL');
      await sleep(FAIL_TIMEOUT_MS);
    } finally {
      isRunning = false;
      await Promise.all([reading, sending]);
    }

    expect(failures).to.eql([]);
    for (const hash of hashes) await until(() => proxy.call('eth_getTransactionReceipt', hash), 90_000);
  });
});
