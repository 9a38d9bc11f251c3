import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect } from 'chai';
import { LUA_SCRIPTS } from '../../src/budget/ledger/lua-scripts.js';
import { startDevnet } from '../../src/devnet/devnet.js';
import { TRANSFER_COST as COST } from '../budget/budget-bench.js';
import { freshTransaction, sendFresh, settledOn, sponsor, TRANSFER_HOLD as HOLD, warmUp } from '../budget/sends.js';
import { cleanup } from '../support/cleanup.js';
import { startRedis } from '../support/redis.js';
import { spawnRelay } from '../support/relay-process.js';
import { startRelay } from '../support/relay.js';
import { until } from '../support/until.js';

/** Room for three transfers. A fourth, which one lost charge would let in, takes the operator past it. */
const BUDGET = 2n * COST + HOLD;

/** Where the replica is stopped: at these bytes to Redis, or else at those of the transaction, which pass or are held back. */
const STEPS = {
  'as it notes the id': { bytes: '"nextNode"', passes: false },
  'once it has noted the id': { bytes: '"nextNode"', passes: true },
  'as it holds': { bytes: LUA_SCRIPTS.hold.sha, passes: false },
  'once it has held': { bytes: LUA_SCRIPTS.hold.sha, passes: true },
  'as it sends': { passes: false },
  'once it has sent': { passes: true },
  'as it notes the answer': { bytes: '"accepted"', passes: false },
  // Any replica can settle, so another one that was running might do it first.
  'as it settles': { bytes: '"charge":', passes: false, alone: true },
};

/** A TCP proxy that springs when certain bytes come by. What it holds back arrives, late, on `release`. */
async function startTrap(port) {
  const sockets = new Set();
  let trap, heldBack;
  const server = createServer((client) => {
    const upstream = connect(port, '127.0.0.1');
    for (const [socket, other] of [
      [client, upstream],
      [upstream, client],
    ]) {
      sockets.add(socket.on('error', () => {}).on('close', () => other.destroy()));
    }
    upstream.pipe(client);
    client.on('data', (chunk) => {
      if (trap && chunk.includes(trap.bytes)) {
        trap.spring();
        heldBack = trap.passes ? undefined : [];
        trap = undefined;
      }
      if (heldBack) heldBack.push(() => upstream.write(chunk));
      else upstream.write(chunk);
    });
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return {
    address: `127.0.0.1:${server.address().port}`,
    set: (armed) => (trap = armed),
    release() {
      for (const write of heldBack ?? []) write();
      heldBack = undefined;
    },
    close() {
      for (const socket of sockets) socket.destroy();
      server.close();
    },
  };
}

describe('the budget, when a replica is stopped in the middle of a send', function () {
  this.timeout(900_000);
  const own = cleanup(after);
  const cases = ['SIGKILL', 'SIGSTOP'].flatMap((signal) => Object.keys(STEPS).map((step) => ({ signal, step })));
  let devnet, redis;

  async function prepare({ signal, step }, index) {
    const { bytes, passes, alone } = STEPS[step];
    const [node] = devnet.controls.nodes;
    const { settings, debit } = sponsor(devnet, BUDGET, {
      REDIS_URL: redis.url,
      REDIS_KEY_PREFIX: `case-${index}`,
      HBAR_HOLD_WAIT_MS: '500',
    });
    const trap = own(await startTrap(bytes ? redis.port : Number(node.address.split(':')[1])));
    const detour = bytes
      ? { REDIS_URL: `redis://${trap.address}` }
      : { HEDERA_NETWORK: JSON.stringify({ [trap.address]: node.accountId }) };
    const victim = own(await spawnRelay(devnet, { ...settings, ...detour }));
    await warmUp(victim, devnet);
    const running = alone ? undefined : own(await startRelay(devnet, settings));

    return async () => {
      const raw = freshTransaction(devnet);
      let stopped = false;
      trap.set({
        bytes: bytes ?? Buffer.from(raw.slice(2), 'hex'),
        passes,
        spring: () => (stopped = victim.child.kill(signal)),
      });
      const answer = victim.send('eth_sendRawTransaction', raw).catch(() => undefined);
      await until(() => stopped, 60_000);
      const survivor = running ?? own(await startRelay(devnet, settings));

      // Others take whatever room the budget gives them, for as long as anything of the victim's is held.
      const drain = () =>
        until(async () => {
          if ((await sendFresh(survivor, devnet)).error?.data?.reason !== 'spent') return false;
          return (await survivor.metric('rpc_relay_hbar_open_holds')) === 0 || sleep(1000);
        }, 150_000);
      await drain();
      if (signal === 'SIGSTOP') {
        trap.release();
        victim.child.kill('SIGCONT');
        await answer;
        await until(async () => (await sendFresh(victim, devnet)).error?.code === -32606);
        await drain();
      }
      await devnet.controls.idle();
      return { debit: debit(), spent: await settledOn(survivor) };
    };
  }

  before(async () => {
    [devnet, redis] = (await Promise.all([startDevnet(), startRedis()])).map(own);
    for (const { source } of Object.values(LUA_SCRIPTS)) await redis.client.script('LOAD', source);
    const runs = [];
    for (let at = 0; at < cases.length; at += 2)
      runs.push(...(await Promise.all([at, at + 1].map((index) => prepare(cases[index], index)))));
    // Leases and ids take their time to run out, so all cases wait together.
    const outcomes = await Promise.allSettled(runs.map((run) => run()));
    outcomes.forEach((outcome, index) => (cases[index].outcome = outcome));
  });

  for (const each of cases) {
    it(`holds, is used up and is settled exactly after ${each.signal} ${each.step}`, () => {
      if (each.outcome.reason) throw each.outcome.reason;
      expect(each.outcome.value).to.deep.equal({ debit: 3n * COST, spent: 3n * COST });
    });
  }
});
