import { setTimeout as sleep } from 'node:timers/promises';
import { Client, FileCreateTransaction, PrivateKey } from '@hiero-ledger/sdk';
import { expect } from 'chai';
import { startRedis } from '../../support/redis.js';
import { until } from '../../support/until.js';
import {
  ASYNC,
  BUDGET,
  budgetOf,
  COSTLY,
  PATIENCE_MS,
  scenarios,
  send,
  SPONSORED,
  submit,
  terminate,
  times,
  untilReconciled,
  warningsOf,
  WINDOW_MS,
} from './scenarios.js';

/** While the mirror is late, what was spent is still held. */
const ANY_REASON = ['spent', 'held'];

const stallUnderAllow = (replicas) => ({
  store: startRedis,
  replicas,
  settings: { HBAR_STORE_FAILURE: 'allow', REDIS_TIMEOUT_MS: '1500' },
  async run({ chain, redis, relays, series, sendsGoOn, budgetHolds }) {
    await Promise.all(relays.map(untilReconciled));
    chain.setConsensusDelay(3000);
    const sendTwelve = (relay) =>
      Promise.all(series(12, COSTLY).map((each, at) => sleep(at * 50).then(() => send(relay, each))));
    redis.freeze();
    const duringStall = sendTwelve(relays[0]);
    await sleep(4000);
    redis.thaw();
    await sleep(1000);
    await Promise.all([duringStall, sendTwelve(relays.at(-1))]);

    const later = await Promise.allSettled(relays.map((relay) => sendsGoOn(relay, 20_000)));
    const isEmpty = async (relay) => Object.values(await relay.call('txpool_status')).every((count) => count === '0x0');
    for (const relay of relays) await until(() => isEmpty(relay), PATIENCE_MS);
    await budgetHolds(relays[0]);
    expect(
      later.flatMap(({ reason }) => reason?.message ?? []),
      'sends go on',
    ).to.eql([]);
  },
});

const firstStart = (store) => ({
  store,
  replicas: 0,
  async run({ start, series, allRun }) {
    const [relay, transfers] = [await start(), series(1, SPONSORED)];
    await submit(relay, transfers);
    await allRun(relay, transfers);
  },
});

scenarios('bad luck: the budget', {
  "holds when the window's length is changed and changed back": {
    store: startRedis,
    async run({ relay, start, exhaust, budgetHolds }) {
      await untilReconciled(relay);
      const halved = await start({ HBAR_RATE_LIMIT_DURATION: String(WINDOW_MS / 2) });
      await exhaust(halved);
      await Promise.all([relay, halved].map(terminate));
      await budgetHolds(await start());
    },
  },

  'holds through a restart without Redis, behind a mirror that is 70 s late': {
    async run({ mirror, relay, start, exhaust, debit, budgetHolds }) {
      mirror.setLag(70_000);
      await sleep(70_000);
      await exhaust(relay, ANY_REASON);
      expect(debit() > BUDGET / 2n, 'it was spent before the restart').to.equal(true);
      await terminate(relay);
      const successor = await start({}, { ready: false });
      await exhaust(successor, ANY_REASON);
      mirror.setLag(1000);
      await budgetHolds(successor);
    },
  },

  'holds through kill -9 without Redis, with transactions in flight and a late mirror': {
    settings: ASYNC,
    async run({ chain, nodes, mirror, relay, start, series, exhaust, budgetHolds }) {
      chain.setConsensusDelay(3000);
      mirror.setLag(30_000);
      await submit(relay, times(4, () => series(1, COSTLY)).flat());
      await until(() => nodes[0].submissions().length >= 1 + 4);
      await relay.close();
      const successor = await start({}, { ready: false });
      await exhaust(successor, ANY_REASON);
      mirror.setLag(1000);
      await budgetHolds(successor);
    },
  },

  'holds through FLUSHALL, and all that was in flight or queued runs': {
    store: startRedis,
    settings: ASYNC,
    async run({ chain, nodes, mirror, redis, relay, series, hasRun, allRun, budgetHolds }) {
      chain.setConsensusDelay(3000);
      mirror.setLag(3000);
      const [costly, transfers] = [times(3, () => series(1, COSTLY)).flat(), series(12, SPONSORED)];
      await submit(relay, costly);
      await until(() => nodes[0].submissions().length >= 1 + 3);
      nodes[0].setRoundTrip(500);
      await submit(relay, transfers);
      await redis.client.flushall();
      // A fourth costly send still leaves room for the transfers.
      await Promise.all([budgetHolds(relay), allRun(relay, transfers)]);
      expect(costly.map(hasRun)).to.eql([true, true, true]);
      await budgetHolds(relay);
    },
  },

  'holds when a queue is made while Redis stalls under allow, on one replica': stallUnderAllow(1),
  'holds when a queue is made while Redis stalls under allow, on two replicas': stallUnderAllow(2),

  "counts what another program pays from the operator's account, and says so": {
    async run({ devnet, chain, idle, own, relay, series, debit, budgetHolds }) {
      await untilReconciled(relay);
      const { accountId: payer, privateKey } = devnet.operator;
      const client = own(Client.forNetwork(devnet.network, { scheduleNetworkUpdate: false }));
      await new FileCreateTransaction().execute(client.setOperator(payer, PrivateKey.fromStringDer(privateKey)));
      await chain.submitEthereum(series(1, COSTLY)[0].raw, { payer, maxGasAllowanceTinybars: BUDGET });
      await idle();
      await until(async () => expect((await budgetOf(relay)).spentTinybars).to.equal(String(debit())), 60_000);
      await until(() => warningsOf(relay).some(({ msg }) => msg.includes('did not send')));
      await budgetHolds(relay);
    },
  },

  'lets a first start send, without Redis': firstStart(undefined),
  'lets a first start send, on an empty Redis': firstStart(startRedis),
});
