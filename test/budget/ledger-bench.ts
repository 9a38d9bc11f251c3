import { randomUUID } from 'node:crypto';
import { WRITE_BACK_MS } from '../../src/budget/ledger/ledger.js';
import { RedisLedger } from '../../src/budget/ledger/redis-ledger.js';
import { formatTransactionId } from '../../src/hedera/transaction-id.js';
import { LuaScript } from '../../src/cache/lua-script.js';
import { RedisConnection } from '../../src/cache/redis-connection.js';
import { loadConfig } from '../../src/config/load-config.js';
import { testRuntime } from '../support/runtime.js';

export const WINDOW_MS = 3_600_000;
/** A minute into a window. */
export const START_MS = 500_000 * WINDOW_MS + 60_000;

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
  return (clock, prefix = randomUUID(), windowMs = WINDOW_MS) =>
    new RedisLedger(windowMs, {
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

export const PAYER = '0.0.1001';
export const nanosOf = (ms) => BigInt(ms) * 1_000_000n;
/** An id that is valid from `atMs`. */
export const idOf = (number, atMs = START_MS) => formatTransactionId(PAYER, nanosOf(atMs) + BigInt(number));

export const allowance = (account, limitTinybars, periodMs = WINDOW_MS) => ({ account, periodMs, limitTinybars });
export const attempt = (transactionId, nodes = 1) => ({ transactionId, operation: 'EthereumTransaction', nodes });

/** A request for a hold on the total and on one plan. */
export function newHold(id, amountTinybars, { total = 100n, plan = 'a', limit = total, more = [], ...members } = {}) {
  return {
    id,
    amountTinybars,
    allowances: [allowance('total', total), allowance(`plan:${plan}`, limit), ...more],
    owner: { tier: 'BASIC', planIds: [plan], sender: '0xsender', ethereumHash: `0x${id}` },
    attempt: attempt(id),
    closed: true,
    ...members,
  };
}

export function charge(transactionId, amountTinybars) {
  const who = { ethereumHash: '0xhash', sender: '0xsender', tier: 'BASIC', planId: 'a' };
  const what = { operation: 'EthereumTransaction', status: 'SUCCESS' };
  return { timeMs: START_MS, transactionId, ...what, amountTinybars, ...who };
}

/**
 * What a reader of the mirror would settle next. `entries` are ids with their fees, which follow the cursor or `atMs`,
 * a nanosecond apart. The reading ends at the last of them, or at `toMs`.
 */
export async function reading(ledger, entries, { atMs = START_MS, toMs = 0, decided = true } = {}) {
  const { checkpoint, lostAtMs } = await ledger.status();
  const fromNanos = checkpoint.cursors[PAYER]?.toNanos;
  let nanos = fromNanos > nanosOf(atMs) ? fromNanos : nanosOf(atMs);
  const holds = await ledger.holdsOf(entries.map(([id]) => id));
  const debits = entries.map(([id, amountTinybars]) => {
    const hold = holds.find(({ attempts }) => attempts[id]);
    const held = hold && { hold, charge: charge(id, amountTinybars), decided };
    return { fromNanos: ++nanos, toNanos: nanos, amountTinybars, held };
  });
  const toNanos = nanos > nanosOf(toMs) ? nanos : nanosOf(toMs);
  return { payer: PAYER, fromNanos, toNanos, debits, recoversFromMs: lostAtMs };
}

export const read = async (ledger, ...what) => ledger.settle(await reading(ledger, ...what));

/** Opens a ledger a little earlier, so that it has recovered by the clock's present time. */
export async function recovered(open, clock, ...more) {
  clock.advance(-WRITE_BACK_MS);
  const ledger = open(clock, ...more);
  await read(ledger, [], { atMs: clock.now() });
  clock.advance(WRITE_BACK_MS);
  return ledger;
}

/** Takes a hold all the way. */
export async function spend(ledger, request, amountTinybars = request.amountTinybars) {
  await ledger.hold(request);
  await read(ledger, [[request.id, amountTinybars]]);
}
