// Writes and restores the fixture `v1-every-phase`: a Redis with a transaction in every stored phase, and two ledger
// files. Each part comes with the Hedera transactions that the network had accepted, so that a test can replay them.
import { mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { FileCreateTransaction, PrivateKey, TransactionId } from '@hiero-ledger/sdk';
import sinon from 'sinon';
import { startServer } from '../bench/server-process.js';
import { LONG_WINDOW_MS } from '../budget/budget-bench.js';
import { settledOn } from '../budget/sends.js';
import { openHarness } from '../devnet/harness.js';
import { settingsFor } from '../support/relay.js';
import { until } from '../support/until.js';
import { HBAR, sign, WEIBARS_PER_TINYBAR } from '../support/wallet.js';
import { dump, moveTimes, PREFIX, restore } from './redis-dump.js';
import { adminOf, SETTINGS } from './scenario.js';

const CHUNK_SIZE = 5000;
const CALL_DATA = `0x${'ab'.repeat(6500)}`;
const FOREVER_MS = 600_000;

export const EVERY_PHASE_SETTINGS = {
  ...SETTINGS,
  RATE_LIMIT_DISABLED: 'true',
  JUMBO_TX_ENABLED: 'false',
  FILE_APPEND_CHUNK_SIZE: String(CHUNK_SIZE),
  HBAR_RATE_LIMIT_TINYBAR: String(1000n * HBAR),
  HBAR_RATE_LIMIT_BASIC: String(100n * HBAR),
  HBAR_BASIC_HOURLY_TINYBAR: String(100n * HBAR),
  HBAR_MAX_TRANSACTION_TINYBAR: String(100n * HBAR),
};

/** Sponsored transactions, named for their state in the fixture. */
export function transactionsOf({ accounts }) {
  const signed = (index, nonce, fields) => ({
    sender: accounts[index].address,
    nonce,
    ...sign(accounts[index], { to: accounts[0].address, price: 0n, nonce, ...fields }),
  });
  return {
    settled: signed(1, 0),
    unsettled: signed(2, 0),
    awaitingBudget: signed(2, 1),
    verifyingRan: signed(3, 0),
    verifyingRejected: signed(4, 0),
    retrying: signed(5, 0),
    uploading: signed(6, 0, { data: CALL_DATA, gasLimit: 200_000 }),
    sent: signed(7, 0),
    follower: signed(7, 1),
    prepared: signed(7, 2),
    queued: signed(7, 3),
    resending: signed(8, 0),
    held: signed(1, 1),
    /** Not in the fixture. */
    gapFiller: signed(9, 0),
    replaced: signed(9, 1),
    gapped: signed(9, 1, { price: WEIBARS_PER_TINYBAR }),
  };
}

/** How to recognize each state in a stored entry. This does not use the codec, which is under test. */
const STATES = {
  awaitingBudget: ({ submission }) => submission?.waiting === true,
  verifyingRan: ({ submission }) => submission?.status,
  verifyingRejected: ({ submission }) => submission?.status,
  retrying: ({ submission, retry }) => !submission && retry?.paid === 1 && retry.free > 0,
  uploading: ({ submission, upload }) => !submission && upload?.length === CHUNK_SIZE,
  sent: ({ submission }) => submission?.accepted && !submission.nextNode,
  follower: ({ submission }) => submission?.accepted && submission.follower,
  prepared: ({ submission }) => submission?.nodes.length === 0 && submission.waiting === undefined,
  queued: ({ submission }) => !submission,
  resending: ({ submission }) => submission?.nextNode && submission.nodes.length > 0,
  held: ({ submission }) => submission?.waiting === false && submission.nodes.length === 0,
  gapped: ({ submission }) => !submission,
};

const queueIn = (keys, sender) => keys[`${PREFIX}{pool}:sender:${sender}`]?.value.text;

function isInState(keys, name, { sender, hash }) {
  const entry = queueIn(keys, sender)?.entries.find((each) => each.hash === hash);
  return Boolean(entry && STATES[name](entry));
}

/** Starts the relay, and has it run and settle one transfer. The mirror then stops, so that later holds stay open. */
async function startReleased(devnet, command, settings) {
  const folder = mkdtempSync(join(tmpdir(), 'hbar-relay-fixture-'));
  const env = { ...settingsFor(devnet), ...EVERY_PHASE_SETTINGS, ...settings };
  const relay = await startServer(`echo $$ > pid; exec ${command}`, { env, cwd: folder });
  const pid = Number(readFileSync(join(folder, 'pid'), 'utf8'));
  rmSync(folder, { recursive: true });
  const send = ({ raw }) => relay.call('eth_sendRawTransaction', raw);
  const untilPoolIsEmpty = () => until(async () => (await relay.metric('rpc_relay_txpool_transactions')) === 0);

  await until(async () => (await adminOf(relay)('budget')).books === 'whole', 120_000);
  await send(transactionsOf(devnet).settled);
  await untilPoolIsEmpty();
  await settledOn(relay);
  devnet.controls.mirror.setLag(FOREVER_MS);
  return { relay, send, untilPoolIsEmpty, kill: () => process.kill(pid, 'SIGKILL') };
}

function acceptedBy({ controls: { chain, nodes } }) {
  const accepted = nodes[0].submissions().filter(({ precheck }) => precheck === 'OK');
  return accepted.map(({ transactionId, ethereumHash }) => {
    const record = chain.records().find((each) => each.transactionId === transactionId);
    const consensusAtMs = record && Math.round(record.consensusTimestamp * 1000);
    return { transactionId, ethereumHash, status: record?.status, consensusAtMs };
  });
}

/** Has the relay that `command` starts leave a transaction in every state of `STATES`, and dumps its Redis. */
export async function fillRedisWithEveryPhase(devnet, redis, command) {
  const { chain, nodes } = devnet.controls;
  const [node] = nodes;
  const all = transactionsOf(devnet);
  const { relay, send, kill } = await startReleased(devnet, command, { REDIS_URL: redis.url });
  const untilInState = (...names) =>
    until(async () => {
      const keys = await dump(redis.client);
      const missing = names.filter((name) => !isInState(keys, name, all[name]));
      if (missing.length > 0) throw new Error(`Not in their states: ${missing.join(', ')}`);
      return keys;
    });
  const hang = ({ hash }) => node.inject({ lose: 'request', hang: true, count: Infinity, ethereumHash: hash });

  try {
    // The plan has room for one hold and one charge, but not for two holds.
    const plan = { id: 'tight', subscriptionTier: 'EXTENDED', limitTinybars: '3600000' };
    await adminOf(relay)('plans', 'POST', { ...plan, evmAddresses: [all.unsettled.sender] });
    await send(all.awaitingBudget);
    await send(all.unsettled);

    chain.failAtConsensus('INVALID_SIGNATURE', 1, { ethereumHash: all.verifyingRan.hash, ran: true });
    chain.failAtConsensus('INVALID_SIGNATURE', 1, { ethereumHash: all.verifyingRejected.hash });
    chain.failAtConsensus('THROTTLED_AT_CONSENSUS', 1, { ethereumHash: all.retrying.hash });
    node.inject({ precheck: 'BUSY', count: Infinity, on: 'FILEAPPEND' });
    for (const name of ['verifyingRan', 'verifyingRejected', 'uploading', 'retrying']) await send(all[name]);
    await until(() => chain.records().some(({ ethereumHash }) => ethereumHash === all.retrying.hash));
    node.inject({ precheck: 'BUSY', count: Infinity, ethereumHash: all.retrying.hash });
    await untilInState('awaitingBudget', 'verifyingRan', 'verifyingRejected', 'uploading', 'retrying');

    chain.setConsensusDelay(FOREVER_MS);
    for (const name of ['sent', 'follower', 'replaced', 'gapped']) await send(all[name]);
    await untilInState('sent', 'follower');
    node.inject({ lose: 'request', ethereumHash: all.resending.hash });
    for (const name of ['resending', 'prepared', 'held']) hang(all[name]);
    for (const name of ['resending', 'prepared', 'queued', 'held']) await send(all[name]);

    const keys = await untilInState(...Object.keys(STATES));
    return { madeAtMs: Date.now(), accepted: acceptedBy(devnet), keys };
  } finally {
    kill();
    await relay.close();
  }
}

/** Has a relay without Redis stop with one transfer settled, one unsettled, and one that has not reached consensus. */
export async function fillLedgerFile(devnet, command, { killed }) {
  const { chain, nodes } = devnet.controls;
  const { unsettled, sent } = transactionsOf(devnet);
  const folder = mkdtempSync(join(tmpdir(), 'hbar-relay-fixture-'));
  const { relay, send, untilPoolIsEmpty, kill } = await startReleased(devnet, command, { HBAR_LEDGER_DIR: folder });
  try {
    // A refusal by the node adds a `release` line.
    nodes[0].inject({ precheck: 'BUSY' });
    await send(unsettled);
    await untilPoolIsEmpty();
    chain.setConsensusDelay(FOREVER_MS);
    await send(sent);
    await until(() => acceptedBy(devnet).length === 3);
    if (killed) kill();
  } finally {
    await relay.close();
  }
  const [name] = readdirSync(folder);
  const lines = readFileSync(join(folder, name), 'utf8').split('\n');
  rmSync(folder, { recursive: true });
  return { madeAtMs: Date.now(), accepted: acceptedBy(devnet), name, lines };
}

/**
 * Starts a devnet that has run the fixture's Hedera transactions, with their times moved by the fixture's age. Those
 * that had not reached consensus do so when the fixture was made, or earlier if their ids would have expired by then.
 */
async function replay({ madeAtMs, accepted }, nowMs) {
  const seconds = Math.floor((nowMs - madeAtMs) / 1000);
  const clock = sinon.useFakeTimers({ now: nowMs - 600_000, toFake: ['Date'] });
  try {
    const net = await openHarness({ hardfork: 'cancun' });
    const all = transactionsOf(net.devnet);
    const { publicKey } = PrivateKey.fromStringDer(net.devnet.operator.privateKey);
    for (const { transactionId, ethereumHash, status = 'SUCCESS', consensusAtMs } of accepted) {
      const validStartMs = Number(/@(\d+)/.exec(transactionId)[1]) * 1000;
      clock.setSystemTime((consensusAtMs ?? Math.min(madeAtMs, validStartMs + 15_000)) + seconds * 1000);
      if (status !== 'SUCCESS') net.chain.failAtConsensus(status, 1, { ran: ethereumHash === all.verifyingRan.hash });
      const transaction = ethereumHash
        ? net.wrap(Object.values(all).find(({ hash }) => hash === ethereumHash).raw, { allowance: HBAR })
        : new FileCreateTransaction()
            .setKeys([publicKey])
            .setContents(CALL_DATA.slice(2, 2 + CHUNK_SIZE))
            .setExpirationTime(new Date(nowMs + 3_600_000));
      const id = TransactionId.fromString(transactionId.replace(/(?<=@)\d+/, (start) => Number(start) + seconds));
      await net.receipt(await transaction.setTransactionId(id).setTransactionValidDuration(30).execute(net.client));
    }
    return net;
  } finally {
    clock.restore();
  }
}

export async function restoreEveryPhase(redis, fixture) {
  const nowMs = Date.now();
  const net = await replay(fixture, nowMs);
  await restore(redis.client, fixture, nowMs);
  return net;
}

/** Writes the ledger file into `folder` as if it had been written just now, for the devnet that is returned. */
export async function restoreLedgerFile(folder, fixture) {
  const { madeAtMs, name, lines } = fixture;
  const nowMs = Date.now();
  const net = await replay(fixture, nowMs);

  let text = lines.join('\n');
  const startOf = (timeMs, periodMs) => timeMs - (timeMs % periodMs);
  // The starts of periods are set aside first, so that `moveTimes` does not take them for ordinary times.
  const periods = [LONG_WINDOW_MS, 3_600_000];
  for (const periodMs of periods) text = text.replaceAll(String(startOf(madeAtMs, periodMs)), `<start${periodMs}>`);
  text = moveTimes(text, madeAtMs, nowMs).replace(/<start(\d+)>/g, (_, periodMs) => startOf(nowMs, Number(periodMs)));

  const { hash } = await (await fetch(`${net.devnet.mirrorUrl}/api/v1/blocks/0`)).json();
  const renamed = name.replace(/(?<=^298-)\w+/, (oldHash) => hash.slice(2, 2 + oldHash.length));
  writeFileSync(join(folder, renamed), text);
  return net;
}
