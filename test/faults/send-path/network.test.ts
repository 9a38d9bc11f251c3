import { setTimeout as sleep } from 'node:timers/promises';
import { expect } from 'chai';
import { Wallet } from 'ethers';
import { startRedis } from '../../support/redis.js';
import { until } from '../../support/until.js';
import { GAS_PRICE, HBAR, sign, WEIBARS_PER_TINYBAR } from '../../support/wallet.js';
import {
  ASYNC,
  BUDGET,
  PATIENCE_MS,
  send,
  SPONSORED,
  submit,
  times,
  TRANSFER,
  warningsOf,
} from '../bad-luck/scenarios.js';
import {
  admin,
  FUTURE_STATUS,
  historyOf,
  logOf,
  oneEach,
  operatorSettings,
  REJECTED,
  sendPathScenarios,
  submissionsOf,
  untilAllBooked,
  untilPoolIsEmpty,
  watchStrikes,
} from './helpers.js';

/** Longer than a send takes on a busy test machine, and shorter than the 41 s after which a lost id has expired. */
const SLOW_MS = 20_000;

/** The hold under which each of a transaction's attempts was handed to a node. */
async function holdsOf(relay, transaction) {
  const { steps } = await historyOf(relay, transaction);
  return steps
    .filter(({ holdTinybars }) => holdTinybars)
    .map(({ transactionId, holdTinybars }) => ({
      // In the SDK's format, as the devnet has it.
      transactionId: transactionId.replace('-', '@').replace('-', '.'),
      holdTinybars,
    }));
}

const operatorRunsDry = (makeTransfers) => ({
  store: startRedis,
  replicas: 0,
  async run(scene) {
    const { chain, nodes, idle, start, series, allRun } = scene;
    const operator = chain.createAccount({ balanceTinybars: HBAR / 20n });
    await idle();
    const relay = await start({ ...ASYNC, ...operatorSettings(operator) });
    const struckSenders = await watchStrikes(scene);
    const transfers = makeTransfers(scene);
    await submit(relay, transfers);

    await until(
      () =>
        chain.records().some(({ status }) => status !== 'SUCCESS') ||
        submissionsOf(nodes).some(({ precheck }) => precheck !== 'OK'),
    );
    const [refill] = series(1, { to: operator.address, value: 100n * HBAR * WEIBARS_PER_TINYBAR });
    await chain.submitEthereum(refill.raw);
    await allRun(relay, transfers);
    expect(struckSenders(), 'senders with a strike').to.eql([]);
  },
});

const tenfoldFees = (fields) => ({
  store: startRedis,
  nodes: 3,
  async run(scene) {
    const { chain, nodes, relay, series, allRun, debit } = scene;
    const struckSenders = await watchStrikes(scene);
    chain.setCongestionMultiplier(10);
    const transfers = [...oneEach(scene, 4, fields), ...series(4, fields)];
    await submit(relay, transfers);
    await allRun(relay, transfers);
    await untilAllBooked(relay, debit);

    expect(submissionsOf(nodes).map(({ precheck }) => precheck)).to.include('INSUFFICIENT_TX_FEE');
    for (const transfer of transfers) {
      const holds = await holdsOf(relay, transfer);
      const records = chain.records().filter(({ ethereumHash }) => ethereumHash === transfer.hash);
      for (const { transactionId, status, payerDebitTinybars } of records) {
        const { holdTinybars } = holds.find((hold) => hold.transactionId === transactionId);
        expect(Number(holdTinybars), `the hold for ${status}`).to.be.at.least(Number(payerDebitTinybars));
      }
    }
    expect(Number(debit()), 'the debit').to.be.at.most(Number(BUDGET));
    expect(struckSenders(), 'senders with a strike').to.eql([]);
    expect(logOf(relay).filter(({ msg }) => /its key|clock|more than was held/.test(msg))).to.eql([]);
  },
});

const routeLags = (path) => ({
  store: startRedis,
  settings: ASYNC,
  async run(scene) {
    const { chain, mirror, relay, series, statusesOf } = scene;
    const struckSenders = await watchStrikes(scene);
    mirror.setLag(17_000, { path });

    // In each series the second transaction gets a receipt that only the mirror can interpret.
    const faults = [
      { status: FUTURE_STATUS, ran: false, expected: ['SUCCESS'] },
      { status: 'INVALID_ACCOUNT_ID', ran: false, expected: ['SUCCESS'] },
      { status: 'INSUFFICIENT_PAYER_BALANCE', ran: false, expected: ['SUCCESS'] },
      { status: 'WRONG_NONCE', ran: false, expected: ['SUCCESS'] },
      { status: 'INSUFFICIENT_GAS', ran: true, expected: [] },
      { status: 'INVALID_SIGNATURE', ran: true, expected: [] },
    ].map((fault) => ({ ...fault, transfers: series(3, TRANSFER) }));
    for (const { status, ran, transfers } of faults)
      chain.failAtConsensus(status, 1, { ethereumHash: transfers[1].hash, ran });
    // The first of these also runs through another relay, so this relay's copy ends as WRONG_NONCE.
    const shared = series(3, TRANSFER);
    await chain.submitEthereum(shared[0].raw);

    const all = [...shared, ...faults.flatMap(({ transfers }) => transfers)];
    await submit(relay, all);
    await untilPoolIsEmpty(relay);

    for (const { status, expected, transfers } of faults) {
      expect(chain.nonceOf(transfers[0].sender.address), `the nonce after ${status}`).to.equal(3n);
      expect(statusesOf(transfers[1]).slice(1), `the attempts after ${status}`).to.eql(expected);
    }
    expect(chain.nonceOf(shared[0].sender.address), 'the nonce of the shared series').to.equal(3n);
    for (const transfer of all)
      expect((await historyOf(relay, transfer)).state, `the state of ${transfer.hash}`).to.equal('executed');
    expect(struckSenders(), 'senders with a strike').to.eql([]);
  },
});

sendPathScenarios('the send path: answers from the network', {
  'avoids a node that loses everything after one slow send, when sends come one at a time': {
    nodes: 4,
    async run(scene) {
      const { nodes, relay, hasRun } = scene;
      nodes[1].inject({ lose: 'transaction', count: Infinity });
      const transfers = oneEach(scene, 9, TRANSFER);
      const durationsMs = [];
      for (const transfer of transfers) {
        const startedAt = performance.now();
        await submit(relay, [transfer]);
        await until(() => hasRun(transfer), PATIENCE_MS);
        durationsMs.push(Math.round(performance.now() - startedAt));
      }
      const slowMs = durationsMs.filter((ms) => ms > SLOW_MS);
      expect(slowMs.length, `slow sends among ${durationsMs.join(', ')} ms`).to.be.at.most(1);
      const lost = transfers.filter((transfer) => submissionsOf([nodes[1]], transfer).length > 0);
      expect(lost.length, 'transactions sent to the faulty node').to.equal(1);
    },
  },

  'runs a transaction after CONSENSUS_GAS_EXHAUSTED five times, and charges each attempt to its plan': {
    store: startRedis,
    async run({ chain, relay, series, allRun, statusesOf, debit }) {
      const [transfer] = series(1, TRANSFER);
      const plan = { id: 'partner', subscriptionTier: 'EXTENDED', evmAddresses: [transfer.sender.address] };
      await admin(relay, 'POST', '/plans', plan);
      chain.failAtConsensus('CONSENSUS_GAS_EXHAUSTED', 5);
      await submit(relay, [transfer]);
      await allRun(relay, [transfer]);
      await untilAllBooked(relay, debit);

      expect(statusesOf(transfer)).to.eql([...times(5, () => 'CONSENSUS_GAS_EXHAUSTED'), 'SUCCESS']);
      const records = chain.records().filter(({ ethereumHash }) => ethereumHash === transfer.hash);
      const heldIds = (await holdsOf(relay, transfer)).map(({ transactionId }) => transactionId);
      expect(heldIds, 'the ids with a hold').to.eql(records.map(({ transactionId }) => transactionId));
      const lastGapSeconds = records[5].consensusTimestamp - records[4].consensusTimestamp;
      expect(lastGapSeconds, 'the seconds between the last two attempts').to.be.at.least(8);
      expect(Number(debit()), 'the debit').to.be.above(0);
      expect((await admin(relay, 'GET', '/plans/partner')).spentTinybars).to.equal(String(debit()));
    },
  },

  'runs all when twelve senders each use 15,000,000 gas at once, and the network throttles most of them': {
    nodes: 3,
    async run(scene) {
      const { chain, relay, hasRun, statusesOf, debit } = scene;
      const burners = oneEach(scene, 12, { data: '0xfe', gasLimit: 15_000_000 });
      // The devnet has no gas throttle, so refuse as one would that lets three through in each round.
      for (const [index, { hash }] of burners.entries())
        chain.failAtConsensus('CONSENSUS_GAS_EXHAUSTED', Math.floor(index / 3), { ethereumHash: hash });
      await submit(relay, burners);
      await untilPoolIsEmpty(relay);
      expect(burners.filter(hasRun).length, 'transactions that ran').to.equal(12);
      expect(statusesOf(burners[11]), "the last sender's attempts").to.have.lengthOf(4);
      await untilAllBooked(relay, debit);
    },
  },

  'loses nothing and gives no strike while /accounts is 15 s behind the other routes': routeLags('/accounts'),
  'loses nothing and gives no strike while /contracts/results is 15 s behind the other routes':
    routeLags('/contracts/results'),

  'sees no failure and holds once, when nodes close connections after 15 s and allow 10 calls at once': {
    nodes: 2,
    // A stalled test machine must not look like a failed node.
    settings: { SDK_GRPC_DEADLINE: '20000' },
    async run({ nodes, relay, series, allRun }) {
      for (const node of nodes) {
        node.setConnectionLimits({ maxAgeMs: 15_000, maxConcurrentCalls: 10 });
        node.setRoundTrip(300);
      }
      // Thirty senders keep both connections at their limit for longer than a connection lives.
      const queues = times(30, () => series(7, TRANSFER));
      await Promise.all(
        queues.map(async (queue) => {
          for (const transfer of queue) await submit(relay, [transfer]);
        }),
      );
      const transfers = queues.flat();
      await allRun(relay, transfers);

      expect(warningsOf(relay).filter(({ node }) => node)).to.eql([]);
      for (const transfer of transfers) {
        expect(submissionsOf(nodes, transfer), `submissions of ${transfer.hash}`).to.have.lengthOf(1);
        expect(await holdsOf(relay, transfer), `holds of ${transfer.hash}`).to.have.lengthOf(1);
      }
    },
  },

  'avoids a node that loses everything after the first few sends, under steady traffic': {
    nodes: 4,
    async run(scene) {
      const { nodes, relay, hasRun } = scene;
      nodes[1].inject({ lose: 'transaction', count: Infinity });
      const transfers = oneEach(scene, 32, TRANSFER);
      const durationsMs = await Promise.all(
        transfers.map(async (transfer, index) => {
          await sleep(index * 750);
          const startedAt = performance.now();
          await submit(relay, [transfer]);
          await until(() => hasRun(transfer), PATIENCE_MS);
          return Math.round(performance.now() - startedAt);
        }),
      );
      const lost = transfers.flatMap((transfer, index) =>
        submissionsOf([nodes[1]], transfer).length > 0 ? index : [],
      );
      expect(lost.length, `transactions sent to the faulty node (${lost.join(', ')})`).to.be.within(1, 5);
      expect(lost.at(-1), 'the last transaction sent to the faulty node').to.be.below(24);
      expect(Math.max(...durationsMs), `the slowest of ${durationsMs.join(', ')} ms`).to.be.below(SLOW_MS);
    },
  },

  'runs sponsored sends under larger holds while nodes require ten times the usual fee': tenfoldFees(SPONSORED),
  'runs sends that offer enough while nodes require ten times the usual fee': tenfoldFees({
    ...TRANSFER,
    price: 10n * GAS_PRICE,
  }),

  "runs one sender's eight sponsored transfers when the operator runs dry and is refilled": operatorRunsDry(
    ({ series }) => series(8, SPONSORED),
  ),
  "runs eight senders' sponsored transfers when the operator runs dry and is refilled": operatorRunsDry((scene) =>
    oneEach(scene, 8, SPONSORED),
  ),

  'ends a transaction as "nonce too low" within seconds when an EIP-7702 authorization has used its nonce': {
    pectra: true,
    settings: { ...ASYNC, TX_TYPE_4_ENABLED: 'true' },
    async run({ mirror, relay, series, allRun }) {
      const [{ sender }, displaced, next] = series(3, TRANSFER);
      const authorization = new Wallet(sender.privateKey).authorizeSync({
        address: TRANSFER.to,
        chainId: 298,
        nonce: 1,
      });
      const fields = { ...TRANSFER, type: 4, gasLimit: 100_000, authorizationList: [authorization] };
      const delegation = { sender, nonce: 0, ...sign(sender, fields) };
      mirror.resetRequests();
      for (const each of [delegation, displaced, next]) await submit(relay, [each]);
      const startedAt = performance.now();
      await untilPoolIsEmpty(relay);
      expect(performance.now() - startedAt, 'the ms until it ended').to.be.below(15_000);
      expect(mirror.requests().length, 'mirror calls').to.be.below(200);

      await allRun(relay, [delegation, next]);
      expect(JSON.stringify((await historyOf(relay, displaced)).steps)).to.include('nonce too low');
      expect(await relay.call('eth_getTransactionReceipt', displaced.hash)).to.equal(null);
    },
  },

  'drops a transaction whose receipt is INSUFFICIENT_GAS without a used nonce, and frees the nonce': {
    settings: ASYNC,
    async run({ chain, relay, series, allRun, statusesOf }) {
      const [dropped] = series(1, TRANSFER);
      const { sender, hash } = dropped;
      chain.failAtConsensus('INSUFFICIENT_GAS');
      await submit(relay, [dropped]);
      await untilPoolIsEmpty(relay, 20_000);

      const { code, data } = await relay.error('eth_getTransactionReceipt', hash);
      expect({ code, data }).to.eql({ code: REJECTED, data: { txHash: hash, hederaStatus: 'INSUFFICIENT_GAS' } });
      expect(await relay.call('eth_getTransactionCount', sender.address, 'pending')).to.equal('0x0');
      const successor = { sender, nonce: 0, ...sign(sender, { ...TRANSFER, gasLimit: 30_000 }) };
      await submit(relay, [successor]);
      await allRun(relay, [successor]);
      expect(statusesOf(dropped)).to.eql(['INSUFFICIENT_GAS']);
    },
  },

  'runs all while one of three nodes answers WAITING_FOR_LEDGER_ID': {
    nodes: 3,
    async run(scene) {
      const { nodes, relay, allRun } = scene;
      nodes[0].inject({ precheck: 'WAITING_FOR_LEDGER_ID', count: Infinity });
      const transfers = oneEach(scene, 12, TRANSFER);
      const answers = await Promise.all(transfers.map((transfer) => send(relay, transfer)));
      expect(answers.flatMap(({ error }) => error ?? [])).to.eql([]);
      await allRun(relay, transfers);
      expect(submissionsOf(nodes).map(({ precheck }) => precheck)).to.include('WAITING_FOR_LEDGER_ID');
    },
  },
});
