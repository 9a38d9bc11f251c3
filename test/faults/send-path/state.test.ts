import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect } from 'chai';
import { startRedis } from '../../support/redis.js';
import { until } from '../../support/until.js';
import {
  ASYNC,
  BUDGET,
  budgetOf,
  COSTLY,
  send,
  SPONSORED,
  submit,
  terminate,
  untilReconciled,
  warningsOf,
} from '../bad-luck/scenarios.js';
import {
  admin,
  oneEach,
  operatorSettings,
  preload,
  REJECTED,
  sendPathScenarios,
  signalPreload,
  submissionsOf,
  UNAVAILABLE,
  untilAllBooked,
  untilPoolIsEmpty,
} from './helpers.js';

const MINUTE_MS = 60_000;
const HOUR_MS = 60 * MINUTE_MS;
const DAY_MS = 24 * HOUR_MS;
/** Windows start at multiples of their length. With this length, the current window ends a day from now. */
const WINDOW_ENDING_TOMORROW_MS = Math.ceil((Date.now() + DAY_MS) / 1000);

const clockErrors = (...errorsMs) => ({ ...preload('step-clock.js'), CLOCK_ERRORS_MS: errorsMs.join() });
const setClockError = (relay, errorMs) => signalPreload(relay, `clock error: ${errorMs}\n`);

function emptyFolder({ own }) {
  const folder = mkdtempSync(join(tmpdir(), 'hbar-relay-ledger-'));
  own({ close: () => rmSync(folder, { recursive: true, force: true }) });
  return folder;
}

/** A proxy for Redis. Once a request contains `trigger`, requests still pass, but answers wait until `delayMs` is over. */
async function startLateProxy(redis, { trigger, delayMs }) {
  const sockets = new Set();
  let delay;
  const server = createServer({ noDelay: true }, (client) => {
    const upstream = connect({ host: '127.0.0.1', port: redis.port, noDelay: true });
    for (const socket of [client, upstream]) {
      sockets.add(socket);
      socket.on('error', () => {}).on('close', () => [client, upstream].forEach((each) => each.destroy()));
    }
    client.on('data', (chunk) => {
      if (chunk.includes(trigger)) delay ??= sleep(delayMs);
      upstream.write(chunk);
    });
    upstream.on('data', async (chunk) => {
      await delay;
      client.write(chunk);
    });
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return {
    url: `redis://127.0.0.1:${server.address().port}`,
    close() {
      for (const socket of sockets) socket.destroy();
      return new Promise((resolve) => server.close(resolve));
    },
  };
}

/** Queues eight calls that only an admin's plan sponsors. They stay queued until the node's faults are cleared. */
async function queueUnderPlan({ nodes, relay, series }) {
  await admin(relay, 'POST', '/plans', { id: 'game', subscriptionTier: 'EXTENDED', sponsors: [{ to: SPONSORED.to }] });
  nodes[0].inject({ precheck: 'BUSY', count: Infinity });
  const calls = series(8, SPONSORED);
  await submit(relay, calls);
  return calls;
}

/** Sends what the budget has room for, and returns while the mirror, which is 4 s late, shows none of it. */
async function spendUnseen(scene, relay) {
  const { chain, nodes, mirror } = scene;
  mirror.setLag(4000);
  chain.holdBlocks();
  const costly = oneEach(scene, 4, COSTLY);
  await submit(relay, costly);
  await until(() => costly.every((each) => submissionsOf(nodes, each).length > 0));
}

/** The mirror's 4 s begin once the successor is up, or a slow start would let the mirror catch up by itself. */
async function budgetHoldsAfterStart({ chain, start, budgetHolds }, settings = {}) {
  const successor = await start(settings, { ready: false });
  chain.releaseBlocks();
  await budgetHolds(successor);
}

async function restartAfterFullDisk(scene, relay) {
  await spendUnseen(scene, relay);
  await terminate(relay);
  await budgetHoldsAfterStart(scene);
  expect(warningsOf(relay).map(({ err }) => err?.code ?? err?.message)).to.match(/ENOSPC/);
}

const clockSteps = (store) => ({
  store,
  settings: { ...ASYNC, ...clockErrors(HOUR_MS, 0, -MINUTE_MS, 0) },
  async run({ nodes, relay, series, allRun }) {
    // The slow node keeps the queue moving for longer than the clock is wrong.
    nodes[0].setRoundTrip(1000);
    for (const { errorMs, forMs } of [
      { errorMs: HOUR_MS, forMs: 3000 },
      { errorMs: -MINUTE_MS, forMs: 5000 },
    ]) {
      const transfers = series(8, SPONSORED);
      await submit(relay, transfers);
      await setClockError(relay, errorMs);
      await sleep(forMs);
      await setClockError(relay, 0);
      await allRun(relay, transfers);
    }
    expect(submissionsOf(nodes).filter(({ precheck }) => precheck !== 'OK')).to.eql([]);
  },
});

sendPathScenarios("the send path: the relay's clock, ledger and Redis", {
  'keeps the budget, and books everything, while /transactions is 15 s behind /blocks': {
    async run({ mirror, relay, budgetHolds, debit }) {
      mirror.setLag(17_000, { path: '/transactions' });
      await budgetHolds(relay);
      await untilAllBooked(relay, debit);
    },
  },

  "counts only the new account's spending when the operator account changes while Redis is empty": {
    store: startRedis,
    settings: ASYNC,
    async run({ chain, idle, redis, relay, start, exhaust, budgetHolds }) {
      const operator = chain.createAccount();
      const opening = chain.balanceOf(operator.accountId);
      const newDebit = () => opening - chain.balanceOf(operator.accountId);
      await budgetHolds(relay);
      await terminate(relay);
      await redis.client.flushall();

      const successor = await start(operatorSettings(operator), { ready: false });
      await untilReconciled(successor);
      expect((await budgetOf(successor)).spentTinybars).to.equal('0');
      await exhaust(successor);
      await idle();
      expect(Number(newDebit()) / Number(BUDGET), "the new account's debit, in budgets").to.be.within(0.76, 1);
      await untilAllBooked(successor, newDebit);
    },
  },

  'answers -32002 or "spent", and never "too_large", while Redis flaps under HBAR_STORE_FAILURE=allow': {
    store: startRedis,
    replicas: 2,
    settings: { HBAR_STORE_FAILURE: 'allow', REDIS_TIMEOUT_MS: '1500' },
    async run(scene) {
      const { redis, relays, relay, budgetHolds, debit } = scene;
      await submit(relay, oneEach(scene, 4, COSTLY));
      await untilAllBooked(relay, debit);
      // Each replica learns what remains from its next report.
      await sleep(1500);

      const answers = oneEach(scene, 24, COSTLY).map((costly, index) =>
        sleep(index * 500).then(() => send(relays[index % 2], costly)),
      );
      for (let flap = 0; flap < 3; flap++) {
        redis.freeze();
        await sleep(3000);
        redis.thaw();
        await sleep(1000);
      }
      const reasons = (await Promise.all(answers)).map(({ error }) =>
        error?.code === UNAVAILABLE ? 'unavailable' : (error?.data?.reason ?? error?.message ?? 'accepted'),
      );
      expect(reasons).to.include('unavailable');
      expect(reasons.filter((reason) => reason !== 'unavailable' && reason !== 'spent')).to.eql([]);
      await budgetHolds(relay);
    },
  },

  "keeps the budget through a restart, when the ledger's disk was already full at the previous start": {
    settings: ASYNC,
    async run(scene) {
      // The first process leaves a cleanly closed file, which the second cannot replace.
      await terminate(scene.relay);
      const relay = await scene.start({ ...preload('full-disk.js'), DISK_FULL: 'at start' }, { ready: false });
      await untilReconciled(relay);
      await restartAfterFullDisk(scene, relay);
    },
  },

  'runs a whole queue when the wall clock is an hour ahead or a minute behind, with Redis': clockSteps(startRedis),
  'runs a whole queue when the wall clock is an hour ahead or a minute behind, without Redis': clockSteps(undefined),

  "keeps the budget through a restart, when the ledger's disk has filled up": {
    settings: { ...ASYNC, ...preload('full-disk.js') },
    async run(scene) {
      await signalPreload(scene.relay, 'the disk is full');
      await restartAfterFullDisk(scene, scene.relay);
    },
  },

  'keeps the budget when a new container starts with an empty folder, behind a mirror that is 4 s late': {
    settings: ASYNC,
    async run(scene) {
      const { relay } = scene;
      await spendUnseen(scene, relay);
      await relay.close();
      await budgetHoldsAfterStart(scene, { HBAR_LEDGER_DIR: emptyFolder(scene) });
    },
  },

  'keeps the budget without Redis when the wall clock is two days ahead for 3 s': {
    settings: { ...ASYNC, ...clockErrors(2 * DAY_MS, 0), HBAR_RATE_LIMIT_DURATION: String(WINDOW_ENDING_TOMORROW_MS) },
    async run(scene) {
      const { relay, budgetHolds } = scene;
      await budgetHolds(relay);
      await setClockError(relay, 2 * DAY_MS);
      const answers = oneEach(scene, 6, COSTLY).map((each, index) => sleep(index * 500).then(() => send(relay, each)));
      await sleep(3000);
      await setClockError(relay, 0);
      for (const { error } of await Promise.all(answers)) expect(error?.data?.reason).to.equal('spent');
      await budgetHolds(relay);
    },
  },

  'runs a transaction that was resent to another replica after its commit was answered 6 s late': {
    store: startRedis,
    async run({ redis, own, relay, start, series, sendsGoOn, allRun, idle, statusesOf }) {
      const [transfer] = series(1, SPONSORED);
      // The commit is the first request that carries the signed bytes.
      const proxy = own(await startLateProxy(redis, { trigger: transfer.raw.slice(-64), delayMs: 6000 }));
      const cutOff = await start({ REDIS_URL: proxy.url, REDIS_TIMEOUT_MS: '1500' });
      await sendsGoOn(cutOff);

      expect((await send(cutOff, transfer)).error?.code).to.equal(UNAVAILABLE);
      expect(await relay.call('txpool_status'), 'the pool after the commit').to.include({ pending: '0x1' });
      await submit(relay, [transfer]);
      await allRun(relay, [transfer]);
      await idle();
      expect(statusesOf(transfer)).to.eql(['SUCCESS']);
      for (const replica of [relay, cutOff]) {
        const receipt = await until(() => replica.call('eth_getTransactionReceipt', transfer.hash));
        expect(receipt.status).to.equal('0x1');
      }
    },
  },

  "runs eight calls that are queued under an admin's sponsoring plan when Redis restarts empty": {
    store: startRedis,
    settings: { ...ASYNC, PAYMASTER_ENABLED: 'false', PAYMASTER_WHITELIST: '[]' },
    async run(scene) {
      const { nodes, redis, relay, allRun, debit } = scene;
      const calls = await queueUnderPlan(scene);
      await redis.stop();
      await redis.start();
      await sleep(2000);
      nodes[0].clearFaults();
      await allRun(relay, calls);
      await untilAllBooked(relay, debit);
    },
  },

  'stops sponsoring the queued calls of a plan that an admin has deleted': {
    store: startRedis,
    settings: { ...ASYNC, PAYMASTER_ENABLED: 'false', PAYMASTER_WHITELIST: '[]' },
    async run(scene) {
      const { chain, nodes, idle, relay, debit } = scene;
      const calls = await queueUnderPlan(scene);
      await admin(relay, 'DELETE', '/plans/game');
      await sleep(2000);
      nodes[0].clearFaults();
      await untilPoolIsEmpty(relay, 60_000);
      await idle();
      expect({ nonce: chain.nonceOf(calls[0].sender.address), debit: debit() }).to.eql({ nonce: 0n, debit: 0n });
      for (const { hash } of calls)
        expect((await relay.error('eth_getTransactionReceipt', hash)).code).to.equal(REJECTED);
    },
  },
});
