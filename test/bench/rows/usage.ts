import { equal } from 'node:assert/strict';
import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { request } from 'undici';
import { DAY_MS, dayOf } from '../../../src/usage/days.js';
import { rpcClient } from '../../support/rpc-client.js';
import { ADMIN_KEY, bearer } from '../../traffic/relays.js';
import { show, verdict } from '../figures.js';

const KEYS = 1000;
const DAYS = 365;

/** Writes a year in which every key was used on every day, as docs/storage.md describes it. Gives the bytes it takes. */
async function fillYear({ client }, chainId) {
  const ids = Array.from({ length: KEYS }, () => randomUUID());
  const usedBytes = async () => Number(/used_memory:(\d+)/.exec(await client.info('memory'))[1]);
  const before = await usedBytes();
  for (let age = 1; age <= DAYS; age++) {
    const rows = ids.flatMap((id, index) => [id, `${100_000 + index} 250000 120 3000 ${4_000_000_000 + age * index}`]);
    await client.hset(`hbar-relay:v1:${chainId}:{budget}:usage:key:${dayOf(Date.now() - age * DAY_MS)}`, rows);
  }
  return (await usedBytes()) - before;
}

/** Counts a report's bytes without keeping them, so that this process stays free to time the other calls. */
async function download(url, accept) {
  const { statusCode, body } = await request(url, { headers: { ...bearer(ADMIN_KEY), accept } });
  equal(statusCode, 200);
  let bytes = 0;
  for await (const chunk of body) bytes += chunk.length;
  return bytes;
}

/** Runs `work`, and gives the longest that a cached read took meanwhile. */
async function slowestReadDuring(client, work) {
  let [isDone, slowestMs] = [false, 0];
  const startedMs = performance.now();
  const working = work().finally(() => (isDone = true));
  working.catch(() => undefined);
  while (!isDone) {
    const askedMs = performance.now();
    await client.call('eth_chainId');
    slowestMs = Math.max(slowestMs, performance.now() - askedMs);
    await sleep(2);
  }
  return { bytes: await working, seconds: (performance.now() - startedMs) / 1000, slowestMs };
}

const yearOfUsage = (stage) =>
  stage.withRelay({ ADMIN_API_KEY: ADMIN_KEY }, async (relay) => {
    const storedBytes = await fillYear(stage.redis, stage.net.devnet.chainId);
    const client = rpcClient(relay.url);
    const range = `from=${dayOf(Date.now() - DAYS * DAY_MS)}&to=${dayOf(Date.now() - DAY_MS)}`;
    const url = `${relay.url}/admin/usage?${range}`;
    await client.call('eth_chainId');
    const sums = await slowestReadDuring(client, () => download(url, 'application/json'));
    const daily = await slowestReadDuring(client, () => download(`${url}&daily=true`, 'text/csv'));
    const { total } = (await client.http(`/admin/usage?${range}&daily=true&limit=1`, { headers: bearer(ADMIN_KEY) }))
      .json;
    await client.close();
    equal(total, KEYS * DAYS);
    const slowestMs = Math.max(sums.slowestMs, daily.slowestMs);
    return [
      `${show(sums.seconds)} s to sum a year of ${KEYS} keys`,
      `${show(daily.seconds)} s for every day as CSV (${show(daily.bytes / 1e6)} MB)`,
      `other calls took at most ${show(slowestMs)} ms, ${verdict(slowestMs, 100, ' ms')}`,
      `${show(storedBytes / 1e6)} MB in Redis`,
    ].join('; ');
  });

export const usageRows = { 'usage-year': yearOfUsage };
