import { randomUUID } from 'node:crypto';
import { RedisLedger } from '../../src/budget/ledger/redis-ledger.js';
import { LuaScript } from '../../src/cache/lua-script.js';
import { RedisConnection } from '../../src/cache/redis-connection.js';
import { loadConfig } from '../../src/config/load-config.js';
import { testRuntime } from '../support/runtime.js';

export const WINDOW_MS = 3_600_000;
export const START_MS = 500_000 * WINDOW_MS;

export function testClock(nowMs = START_MS) {
  return { now: () => nowMs, advance: (ms) => (nowMs += ms) };
}

export const connect = (url) =>
  RedisConnection.open(loadConfig({ REDIS_URL: url, REDIS_TIMEOUT_MS: 10_000 }), testRuntime());

/**
 * Gives ledgers with keys of their own. Redis's clock cannot be set, so the one line of the Lua that reads it is
 * replaced. `alter` changes more of it.
 */
export function redisLedgers(connection, alter = (source) => source) {
  const altered = new Map();
  return (clock, prefix = randomUUID()) =>
    new RedisLedger(WINDOW_MS, {
      key: (name) => connection.key(`${prefix}:${name}`),
      run(script, keys, args) {
        if (!altered.has(script)) {
          altered.set(
            script,
            new LuaScript(alter(script.source.replace("redis.call('TIME')", '{ ARGV[3], ARGV[4] }'))),
          );
        }
        const time = [Math.floor(clock.now() / 1000), (clock.now() % 1000) * 1000];
        return connection.run(altered.get(script), keys, [...args, ...time]);
      },
    });
}

export async function makeWhole(ledger) {
  const { books } = await ledger.status();
  await ledger.recover(books, { state: 'whole', cursor: books.cursor, feesTinybars: 0n });
  return ledger;
}

export const allowance = (account, limitTinybars, periodMs = WINDOW_MS) => ({ account, periodMs, limitTinybars });

/** A hold on the total and on one plan. */
export function newHold(id, amountTinybars, { total = 100n, plan = 'a', limit = total, more = [] } = {}) {
  return {
    id,
    amountTinybars,
    allowances: [allowance('total', total), allowance(`plan:${plan}`, limit), ...more],
    owner: { tier: 'BASIC', planIds: [plan], sender: '0xsender', ethereumHash: `0x${id}` },
  };
}

export const attempt = (transactionId, nodes = 1) => ({ transactionId, operation: 'EthereumTransaction', nodes });

export function charge(transactionId, amountTinybars) {
  const who = { ethereumHash: '0xhash', sender: '0xsender', tier: 'BASIC', planId: 'a' };
  return {
    timeMs: START_MS,
    transactionId,
    operation: 'EthereumTransaction',
    status: 'SUCCESS',
    amountTinybars,
    ...who,
  };
}

/** Takes a hold all the way. Its transaction has the hold's id. */
export async function spend(ledger, hold, amountTinybars = hold.amountTinybars) {
  await ledger.reserve(hold);
  await ledger.record(hold.id, attempt(hold.id));
  await ledger.settle(await ledger.close(hold.id, []), [charge(hold.id, amountTinybars)]);
}
