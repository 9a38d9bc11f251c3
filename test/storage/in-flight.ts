import { TransactionId } from '@hiero-ledger/sdk';
import sinon from 'sinon';
import { startServer } from '../bench/server-process.js';
import { settledOn } from '../budget/sends.js';
import { openHarness } from '../devnet/harness.js';
import { settingsFor } from '../support/relay.js';
import { until } from '../support/until.js';
import { HBAR, sign } from '../support/wallet.js';
import { dump, restore } from './redis-dump.js';
import { adminOf, SETTINGS } from './scenario.js';

export const IN_FLIGHT_SETTINGS = { ...SETTINGS, RATE_LIMIT_DISABLED: 'true' };

/** Sponsored transfers, each group from a sender of its own, named for their state in the dump. */
export function transfersOf({ accounts }) {
  const signed = (index, nonces) =>
    nonces.map((nonce) => ({
      sender: accounts[index].address,
      ...sign(accounts[index], { to: accounts[0].address, price: 0n, nonce }),
    }));
  return {
    settled: signed(1, [0, 1]),
    unsettled: signed(2, [0]),
    submitted: signed(3, [0]),
    queued: signed(3, [1, 2, 3]),
    /** Not in the dump. */
    gapFiller: signed(4, [0]),
    gapped: signed(4, [1, 2]),
    gappedForGood: signed(5, [1, 2]),
  };
}

/** Has the relay that a shell command starts leave transfers in every state. Gives its Redis and what the node took. */
export async function fillRedisInFlight(devnet, redis, command) {
  const { chain, mirror, nodes } = devnet.controls;
  const { settled, unsettled, submitted, queued, gapped, gappedForGood } = transfersOf(devnet);
  const relay = await startServer(command, {
    env: { ...settingsFor(devnet), ...IN_FLIGHT_SETTINGS, REDIS_URL: redis.url },
  });
  const send = async (transfers) => {
    for (const { raw } of transfers) await relay.call('eth_sendRawTransaction', raw);
  };
  try {
    await until(async () => (await adminOf(relay)('budget')).books === 'whole', 120_000);
    await send(settled);
    await until(async () => (await relay.metric('rpc_relay_txpool_transactions')) === 0);
    await settledOn(relay);
    mirror.setLag(600_000);
    await send(unsettled);
    await until(async () => (await relay.metric('rpc_relay_txpool_transactions')) === 0);
    chain.setConsensusDelay(600_000);
    await send([...submitted, ...queued]);
    await until(() => nodes[0].submissions().length > settled.length + unsettled.length);
    await send([...gapped, ...gappedForGood]);

    const [madeAtMs, keys] = [Date.now(), await dump(redis.client)];
    const taken = nodes[0].submissions().map(({ transactionId, ethereumHash }) => {
      const record = chain.records().find((each) => each.transactionId === transactionId);
      return { transactionId, ethereumHash, consensusAtMs: record && Math.round(record.consensusTimestamp * 1000) };
    });
    return { madeAtMs, taken, keys };
  } finally {
    await relay.close();
  }
}

/**
 * Restores the dump, and gives a devnet that ran the same ids at the same times, moved as the dump's are. What had not
 * reached consensus does so at the moment of the dump.
 */
export async function restoreInFlight(redis, fixture) {
  const nowMs = Date.now();
  const seconds = Math.floor((nowMs - fixture.madeAtMs) / 1000);
  const clock = sinon.useFakeTimers({ now: nowMs - 600_000, toFake: ['Date'] });
  try {
    const net = await openHarness();
    const transfers = Object.values(transfersOf(net.devnet)).flat();
    for (const { transactionId, ethereumHash, consensusAtMs = fixture.madeAtMs } of fixture.taken) {
      clock.setSystemTime(consensusAtMs + seconds * 1000);
      const id = TransactionId.fromString(transactionId.replace(/(?<=@)\d+/, (start) => Number(start) + seconds));
      const { raw } = transfers.find(({ hash }) => hash === ethereumHash);
      await net.wrap(raw, { allowance: HBAR }).setTransactionId(id).setTransactionValidDuration(30).execute(net.client);
    }
    await restore(redis.client, fixture, nowMs);
    return net;
  } finally {
    clock.restore();
  }
}
