import { readFileSync } from 'node:fs';
import { expect } from 'chai';
import { startDevnet } from '../../src/devnet/devnet.js';
import { patternOf, routeOf } from '../cli/checks/routes.js';
import { runCheck } from '../cli/checks/run-check.js';
import { folderWith } from '../config/settings-file.js';
import { startNetwork } from '../methods/network.js';
import { fillRedis } from '../storage/scenario.js';
import { cleanup } from '../support/cleanup.js';
import { startCluster } from '../support/redis-topologies.js';
import { startRedis } from '../support/redis.js';
import { startRelay } from '../support/relay.js';
import { until } from '../support/until.js';
import { sign, stranger } from '../support/wallet.js';

const FEATURES = { DEBUG_API_ENABLED: true, ADMIN_API_KEY: 'a-key-for-the-admin-routes' };

/** The `ACL SETUSER` command that the guide prints, as a list of arguments. */
const DOCUMENTED_ACL = /^```redis\n([^]*?)^```/m
  .exec(readFileSync(new URL('../../docs/run.md', import.meta.url), 'utf8'))[1]
  .trim()
  .split(/\s+/);

/** Creates the guide's Redis user on a server, changed by any further rules. Returns the user's URL. */
async function applyAcl(redis, ...rules) {
  await redis.client.call(...DOCUMENTED_ACL, ...rules);
  const [user, password] = [DOCUMENTED_ACL[2], DOCUMENTED_ACL.find((rule) => rule.startsWith('>')).slice(1)];
  return `redis://${user}:${password}@127.0.0.1:${redis.port}`;
}

/** Sends a transaction, and makes one read of each kind. Throws if the relay answers with an error. */
async function sendAndRead(net, settings) {
  const { devnet, chain, probe } = net;
  const [alice, bob] = devnet.accounts;
  const { tokenAddress } = chain.transferToken({ from: alice.address, to: bob.address, amount: 1n });
  const relay = await startRelay(devnet, { ...FEATURES, ...settings });
  try {
    const { raw, hash } = sign(bob, { to: alice.address, nonce: Number(chain.nonceOf(bob.address)) });
    await relay.call('eth_sendRawTransaction', raw);
    await until(() => relay.call('eth_getTransactionReceipt', hash));
    // A past balance comes from a snapshot only once the block is over 15 minutes old.
    devnet.controls.advanceClock(1_000_000);
    await net.send(alice, { to: bob.address });
    const reads = [
      ['eth_getBlockByNumber', probe.block, true],
      ['eth_getBlockByNumber', 'earliest', false],
      ['eth_getTransactionByHash', `0x${'1'.repeat(64)}`],
      ['eth_getBalance', alice.address, probe.block],
      ['eth_getTransactionCount', alice.address, probe.block],
      ...[probe.address, tokenAddress, `0x${'f'.repeat(6).padStart(40, '0')}`, stranger().address].map((address) => [
        'eth_getCode',
        address,
        'latest',
      ]),
      ['eth_getStorageAt', probe.address, '0x0', 'latest'],
      ['eth_getLogs', { address: probe.address, fromBlock: '0x0' }],
      ['eth_getLogs', { fromBlock: '0x0' }],
      ['eth_call', { to: bob.address }, 'latest'],
      ['eth_feeHistory', '0x2', 'latest', []],
      ['eth_gasPrice'],
      ['debug_traceTransaction', probe.hash, { tracer: 'callTracer' }],
      ['debug_traceTransaction', probe.hash, {}],
    ];
    for (const read of reads) await relay.call(...read);
    const headers = { authorization: `Bearer ${FEATURES.ADMIN_API_KEY}` };
    for (const route of ['budget', 'spending', 'status', 'plans', 'history', 'instances']) {
      expect((await relay.http(`/admin/${route}`, { headers })).status, route).to.equal(200);
    }
  } finally {
    await relay.close();
  }
}

/** Makes a relay write every kind of Redis key, as this user. Throws if the relay fails. */
async function writeEveryKey(redis, url) {
  const devnet = await startDevnet();
  await redis.client.flushall();
  await fillRedis(devnet, { ...redis, url }).finally(() => devnet.close());
}

/** Returns the commands that Redis runs for relays during `work`, including those inside scripts. */
async function commandsDuring(redis, work) {
  const commands = new Set();
  const testAddress = `127.0.0.1:${redis.client.stream.localPort}`;
  let sender;
  const monitor = await redis.client.monitor();
  monitor.on('monitor', (_time, [command], source) => {
    // A script's commands follow the command that started it, and have `lua` as their source.
    if (source !== 'lua') sender = source;
    if (sender !== testAddress) commands.add(command.toUpperCase());
  });
  await work().finally(() => monitor.disconnect());
  return [...commands].sort();
}

describe('check, with one capability of the relay removed at a time', function () {
  this.timeout(180_000);
  const own = cleanup();
  const shared = cleanup(after);
  let net, redis, seenCommands, seenRoutes, deniedByAcl;

  before(async () => {
    const observed = shared(await startNetwork());
    [net, redis] = (await Promise.all([startNetwork(), startRedis()])).map(shared);
    const REDIS_URL = await applyAcl(redis);
    seenCommands = await commandsDuring(redis, async () => {
      await writeEveryKey(redis, REDIS_URL);
      await redis.client.flushall();
      await sendAndRead(observed, { REDIS_URL });
    });
    seenRoutes = [...new Set(observed.mirror.requests().map(routeOf))];
    deniedByAcl = (await redis.client.acl('LOG')).map((entry) => entry[entry.indexOf('object') + 1]);
    await redis.client.flushall();
  });

  const check = (settings) => runCheck(net.devnet, { ...FEATURES, ...settings });

  it("passes with nothing removed, and the guide's ACL denies the relay nothing", async () => {
    const { findings } = await check({ REDIS_URL: await applyAcl(redis) });
    expect(findings.filter(({ status }) => status !== 'ok')).to.deep.equal([]);
    // ioredis reports its version with CLIENT SETINFO, and ignores a refusal.
    expect(deniedByAcl.filter((command) => !command.startsWith('client'))).to.deep.equal([]);
  });

  it('fails and names each Redis command that a relay was seen to use, unless the relay works without it', async () => {
    expect(seenCommands).to.include.members(['EVAL', 'EVALSHA', 'TIME', 'XADD', 'SADD', 'HVALS', 'INFO']);
    for (const command of seenCommands) {
      const REDIS_URL = await applyAcl(redis, `-${command}`);
      const { exitCode, failures } = await check({ REDIS_URL });
      expect(await redis.client.keys('*:check:*'), `keys left without ${command}`).to.deep.equal([]);
      if (exitCode === 0) await writeEveryKey(redis, REDIS_URL);
      else expect(failures.join(), command).to.match(new RegExp(`\\b${command}\\b.*ACL`, 'i'));
    }
  });

  for (const status of [404, 403, 500]) {
    it(`fails and names each mirror route that a relay was seen to use, when it answers ${status}`, async () => {
      expect(seenRoutes).to.include.members(['contracts/call', 'network/fees', 'schedules/{id}', 'balances']);
      const withoutRoute = async (route) => {
        const mirror = await net.devnet.controls.addMirror();
        mirror.inject({ path: patternOf(route), status, count: Infinity });
        const { failures } = await check({ MIRROR_NODE_URL: mirror.url });
        expect(failures.join(), route).to.include(`/api/v1/${route}`).and.include('MIRROR_NODE_URL');
      };
      await Promise.all(seenRoutes.map(withoutRoute));
    });
  }

  it("passes a mirror whose rate limit is too low for all of the check's reads to start at once", async () => {
    const settings = { MIRROR_NODE_URL: `${net.mirror.url};rate=4`, MIRROR_NODE_TIMEOUT: 3500 };
    expect((await check(settings)).failures).to.deep.equal([]);
  });

  it('fails without the consensus nodes', async () => {
    const devnet = own(await startDevnet());
    await devnet.controls.nodes[0].stop();
    const { failures } = await runCheck(devnet);
    expect(failures.join()).to.include(devnet.controls.nodes[0].address).and.include('HEDERA_NETWORK');
  });

  it('fails without the data folder', async () => {
    const HBAR_LEDGER_DIR = own(folderWith({ file: '' })).file('file/ledger');
    expect((await check({ HBAR_LEDGER_DIR })).failures.join()).to.include(HBAR_LEDGER_DIR);
  });

  describe('in a Redis Cluster', () => {
    let cluster, REDIS_URL;
    before(async () => (cluster = shared(await startCluster())));
    beforeEach(async () => {
      const [url] = await Promise.all(cluster.nodes.map((node) => applyAcl(node)));
      REDIS_URL = url.replace('redis:', 'redis+cluster:');
    });
    const failuresOf = async (url = REDIS_URL) => (await check({ REDIS_URL: url })).failures.join();

    it("passes under the guide's ACL and leaves no key, and a relay works", async () => {
      expect(await failuresOf()).to.equal('');
      for (const { client } of cluster.nodes) expect(await client.dbsize()).to.equal(0);
      await sendAndRead(own(await startNetwork()), { REDIS_URL });
    });

    it('fails if any one master denies a command or may evict keys', async () => {
      for (const node of cluster.nodes) {
        await applyAcl(node, '-zpopmin');
        expect(await failuresOf()).to.include('may not run ZPOPMIN');
        await applyAcl(node);
        await node.client.config('SET', 'maxmemory', '100mb', 'maxmemory-policy', 'allkeys-lru');
        expect(await failuresOf()).to.include('may evict keys');
        await node.client.config('SET', 'maxmemory-policy', 'noeviction');
      }
    });

    for (const command of ['cluster|slots', 'cluster|info']) {
      it(`names ${command} if the user may not run it`, async () => {
        await Promise.all(cluster.nodes.map((node) => applyAcl(node, `-${command}`)));
        expect(await failuresOf())
          .to.include(command)
          .and.include('ACL');
      });
    }

    it('says so if the URL has the wrong password, or the wrong kind of Redis', async () => {
      const [password, notCluster, notStandalone] = await Promise.all([
        failuresOf(REDIS_URL.replace('@', 'wrong@')),
        failuresOf(redis.url.replace('redis:', 'redis+cluster:')),
        failuresOf(REDIS_URL.replace('+cluster', '')),
      ]);
      expect(password).to.match(/WRONGPASS.*password in REDIS_URL/);
      expect(notCluster).to.include('remove +cluster from REDIS_URL');
      expect(notStandalone).to.include('start REDIS_URL with redis+cluster://');
    });

    it('names a master that cannot be reached', async () => {
      const lost = cluster.nodes.at(-1);
      await lost.stop();
      expect(await failuresOf()).to.include(`ECONNREFUSED 127.0.0.1:${lost.port}`);
    });
  });
});
