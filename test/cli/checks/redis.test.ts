import { execFile } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';
import { promisify } from 'node:util';
import { expect } from 'chai';
import sinon from 'sinon';
import { RedisConnection } from '../../../src/cache/redis-connection.js';
import { exerciseStores } from '../../../src/cli/checks/redis/exercise-stores.js';
import { commandsOf } from '../../../src/cli/checks/redis/refused-commands.js';
import { ScratchRedis } from '../../../src/cli/checks/redis/scratch-redis.js';
import { runChecks } from '../../../src/cli/checks/run-checks.js';
import { loadConfig } from '../../../src/config/load-config.js';
import { startDevnet } from '../../../src/devnet/devnet.js';
import { cleanup } from '../../support/cleanup.js';
import { freePort } from '../../support/free-port.js';
import { startRedis } from '../../support/redis.js';
import { settingsFor, startRelay } from '../../support/relay.js';
import { testRuntime } from '../../support/runtime.js';
import { until } from '../../support/until.js';
import { redisUser, runCheck } from './run-check.js';

const SOURCE = new URL('../../../src/', import.meta.url);
const relaySources = readdirSync(SOURCE, { recursive: true })
  .filter((path) => path.endsWith('.ts') && !path.startsWith('cli'))
  .map((path) => readFileSync(new URL(path, SOURCE), 'utf8'));

/** Lists the relay's scripts in a new process, because other tests in this one create scripts of their own. */
async function relayScripts() {
  const program = `
    import '${SOURCE}relay.ts';
    import { LuaScript } from '${SOURCE}cache/lua-script.ts';
    console.log(JSON.stringify(LuaScript.all));`;
  const args = ['--import=tsx/esm', '--input-type=module', '--eval', program];
  return JSON.parse((await promisify(execFile)(process.execPath, args)).stdout);
}

describe("check of Redis's commands and scripts", () => {
  const own = cleanup();
  const shared = cleanup(after);
  let devnet, redis;
  before(async () => ([devnet, redis] = (await Promise.all([startDevnet(), startRedis()])).map(shared)));
  beforeEach(() => redis.client.flushall());

  const check = async (REDIS_URL, settings) =>
    (await runCheck(devnet, { REDIS_URL, ...settings }))
      .about('redis')
      .join()
      .replace(/\S+ \(standalone\):? /, '');
  const without = (...commands) => redisUser(redis, '~hbar-relay:*', '+@all', ...commands.map((name) => `-${name}`));

  async function exercised() {
    const config = loadConfig({ ...settingsFor(devnet), REDIS_URL: redis.url });
    const scratch = new ScratchRedis(own(await RedisConnection.open(config, testRuntime())).client, config);
    await exerciseStores(scratch, config);
    return scratch;
  }

  it('knows every command that any Lua in the relay calls', () => {
    const calls = relaySources.flatMap((text) => [...text.matchAll(/\bredis\.p?call\((?!\s*\(\w*\) =>)([^,)]*)/g)]);
    expect(calls).to.have.length.above(50);
    expect(commandsOf().map((command) => `'${command}'`)).to.include.members(calls.map(([, command]) => command));
  });

  it('runs every script of the relay', async () => {
    const [{ scripts }, all] = await Promise.all([exercised(), relayScripts()]);
    const leftOut = all.filter(({ sha }) => ![...scripts].some((script) => script.sha === sha));
    expect(all).to.have.length.above(20);
    expect(
      leftOut.map(({ source }) => source.slice(-200)),
      'add these to exercise-stores.ts',
    ).to.deep.equal([]);
  });

  it('gives every key that it writes an expiry, in case it is interrupted', async () => {
    await exercised();
    const keys = await redis.client.keys('*');
    expect(keys).to.have.length.above(10);
    for (const key of keys) expect(await redis.client.pttl(key), key).to.be.within(1, 60_000);
  });

  it("changes none of a relay's data and leaves nothing behind, with access to the relay's keys alone", async () => {
    const relay = await startRelay(devnet, { REDIS_URL: redis.url });
    await relay.close();
    const before = await redis.client.keys('*');
    await redis.client.config('SET', 'notify-keyspace-events', 'EA');
    const written = new Set();
    const listener = redis.client.duplicate().on('pmessage', (_pattern, event, key) => {
      if (!event.endsWith('expired')) written.add(key);
    });
    own({ close: () => listener.disconnect() });
    await listener.psubscribe('__keyevent@*');

    expect(await check(await redisUser(redis, '~hbar-relay:v1:298:*', '+@all'))).to.match(/^ok/);
    await listener.ping();
    expect(written.size).to.be.above(10);
    expect([...written].filter((key) => !key.startsWith('hbar-relay:v1:298:check:'))).to.deep.equal([]);
    expect(before).to.include.members(await redis.client.keys('*'));
  });

  it('names each command that the user may not run, even one that scripts rarely reach', async () => {
    expect(await check(await without('time', 'zpopmin'))).to.equal(
      'failed: the user may not run TIME, ZPOPMIN; add +time +zpopmin to its ACL',
    );
    expect(await check(await without('zpopmin'))).to.equal(
      'failed: the user may not run ZPOPMIN; add +zpopmin to its ACL',
    );
    expect(await redis.client.dbsize()).to.equal(0);
  });

  it('says why a relay that sends needs INFO, and only warns a read-only relay', async () => {
    const printed = sinon.stub(console, 'warn');
    own({ close: () => printed.restore() });
    const url = await without('@dangerous');
    expect(await check(url)).to.match(/^failed: the user may not run INFO; add \+info to its ACL; .*failover/);
    expect(await check(url, { READ_ONLY: true })).to.equal(
      "warning: INFO is refused, so the server's version and eviction policy were not checked",
    );
    expect(printed.args).to.deep.equal([]);
  });

  it("names such a command in a running relay's log", async () => {
    const relay = own(await startRelay(devnet, { REDIS_URL: await without('time') }, { ready: false }));
    const { reason, remedy } = await until(() => relay.logs.find(({ msg }) => msg === 'Redis failed'));
    expect(reason).to.match(/\bTIME\b/i);
    expect(remedy).to.equal("add the command to the Redis user's ACL");
  });

  it('names a command that the server does not have', async () => {
    const renamed = own(await startRedis({ config: ['rename-command XADD ""'] }));
    expect(await check(renamed.url)).to.match(/^failed: the server lacks XADD; /);
  });

  it("fails a user who may not use the relay's keys", async () => {
    expect(await check(await redisUser(redis, '~another:*', '+@all'))).to.match(/^failed: NOPERM.*REDIS_KEY_PREFIX/);
  });

  it('tries the key prefix that a relay uses on the embedded devnet', async () => {
    const exitCodeWith = async (keys) =>
      (await runChecks({ REDIS_URL: await redisUser(redis, keys, '+@all') }, { offline: false })).exitCode;
    expect(await exitCodeWith('~hbar-relay:*')).to.equal(1);
    expect(await exitCodeWith('~hbar-relay*')).to.equal(0);
  });

  it('says why the sentinels lead to no master', async () => {
    const config = [`sentinel monitor relay 127.0.0.1 ${redis.port} 1`];
    const { port } = own(await startRedis({ args: ['--sentinel'], config, password: 'hunter2', standalone: false }));
    const url = `redis+sentinel://127.0.0.1:${port}`;
    const password = { REDIS_SENTINEL_PASSWORD: 'hunter2' };
    expect(await check(`${url}/relay`, password)).to.match(/^ok/);
    expect(await check(`${url}/relay`)).to.match(/^failed: .*NOAUTH.*check REDIS_SENTINEL_PASSWORD$/);
    expect(await check(`${url}/other`, password)).to.match(/^failed: .*monitor the master that REDIS_URL names$/);
    expect(await check(`redis+sentinel://127.0.0.1:${await freePort()}/relay`)).to.match(/^failed: .*ECONNREFUSED/);
  });

  it('fails one that is full, or lacks the replicas that it requires', async () => {
    const full = own(await startRedis({ config: ['maxmemory 1'] }));
    expect(await check(full.url)).to.match(/^failed: .*OOM.*raise Redis's maxmemory$/);
    await full.client.config('SET', 'maxmemory', '0');
    await full.client.config('SET', 'min-replicas-to-write', '1');
    expect(await check(full.url)).to.match(/^failed: .*NOREPLICAS.*connect as many replicas/);
  });

  it('asks a read-only relay for none of the commands that only sending needs', async () => {
    expect(await check(await without('sadd', 'xadd', 'incr'), { READ_ONLY: true })).to.match(/^ok/);
    expect(await check(await without('sadd', 'time'), { READ_ONLY: true })).to.include('may not run TIME;');
  });

  it('asks a read-only relay for the commands that usage reports need', async () => {
    expect(await check(await without('hscan'), { READ_ONLY: true })).to.include('may not run HSCAN;');
  });
});
