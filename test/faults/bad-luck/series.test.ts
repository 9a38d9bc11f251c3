import { setTimeout as sleep } from 'node:timers/promises';
import { expect } from 'chai';
import { until } from '../../support/until.js';
import { GAS_PRICE, HBAR, sign, stranger, WEIBARS_PER_TINYBAR } from '../../support/wallet.js';
import {
  ASYNC,
  budgetOf,
  COSTLY,
  DEPLOYMENT,
  scenarios,
  send,
  SPONSORED,
  submit,
  terminate,
  TRANSFER,
  warningsOf,
} from './scenarios.js';

/** For a hundred transactions that may have to go one by one. */
const LONG_PATIENCE_MS = 480_000;

scenarios("bad luck: a sender's series", {
  'runs all 20 when the first is throttled at consensus': {
    async run({ chain, relay, series, allRun, statusesOf }) {
      const transfers = series(20, TRANSFER);
      chain.failAtConsensus('THROTTLED_AT_CONSENSUS');
      await submit(relay, transfers);
      await allRun(relay, transfers);
      expect(statusesOf(transfers[0])).to.eql(['THROTTLED_AT_CONSENSUS', 'SUCCESS']);
    },
  },

  'runs all eight when a published price rise of 2% falls among them': {
    async run({ devnet, chain, relay, series, allRun }) {
      const [transfers, before] = [series(8, SPONSORED), chain.gasPriceTinybars()];
      chain.setConsensusDelay(3000);
      chain.setExchangeRate(12 / 1.02, { afterMs: 5000 });
      const risesAtMs = await until(async () => {
        const rates = await (await fetch(`${devnet.mirrorUrl}/api/v1/network/exchangerate`)).json();
        const { current_rate: current, next_rate: next } = rates;
        const differ =
          current.cent_equivalent / current.hbar_equivalent !== next.cent_equivalent / next.hbar_equivalent;
        return (
          (differ || chain.gasPriceTinybars() > before) && Math.min(current.expiration_time * 1000, Date.now() + 6000)
        );
      });
      // They are admitted at the old price, and reach consensus at the new.
      await sleep(Math.max(0, risesAtMs - 2500 - Date.now()));
      await submit(relay, transfers);
      await allRun(relay, transfers);
      expect(chain.gasPriceTinybars()).to.equal(before + 1n);
    },
  },

  'gives four hashes and runs all four when the first has run through another relay': {
    async run({ chain, mirror, relay, series, allRun }) {
      const transfers = series(4, TRANSFER);
      mirror.setLag(3000);
      await chain.submitEthereum(transfers[0].raw);
      await submit(relay, transfers);
      await allRun(relay, transfers);
      for (const { hash } of transfers)
        expect(await until(() => relay.call('eth_getTransactionReceipt', hash))).to.include({ status: '0x1' });
    },
  },

  "runs a BASIC user's eight deployments of 24 KB when the first arrives 400 ms late": {
    async run({ relay, series, allRun, debit }) {
      const deployments = series(8, DEPLOYMENT);
      const [first, ...rest] = deployments;
      await Promise.all([submit(relay, rest), sleep(400).then(() => submit(relay, [first]))]);
      await allRun(relay, deployments);
      expect(debit()).to.equal(0n);
    },
  },

  'pays twice only for the one of three deployments that a throttle strikes': {
    async run({ chain, idle, relay, series, allRun, statusesOf }) {
      const deployments = series(3, DEPLOYMENT);
      chain.failAtConsensus('THROTTLED_AT_CONSENSUS');
      await submit(relay, deployments);
      await allRun(relay, deployments);
      await idle();
      expect(deployments.map(statusesOf)).to.eql([['THROTTLED_AT_CONSENSUS', 'SUCCESS'], ['SUCCESS'], ['SUCCESS']]);
    },
  },

  'goes on at the last known prices while the mirror answers 429 to fee queries': {
    settings: ASYNC,
    async run({ nodes, mirror, relay, series, allRun }) {
      const transfers = series(8, SPONSORED);
      nodes[0].setRoundTrip(1000);
      await submit(relay, transfers);
      mirror.inject({ status: 429, path: /\/network\/(fees|exchangerate)/, count: Infinity });
      await allRun(relay, transfers);
    },
  },

  'replaces a queued deployment on a plan with room for only one': {
    settings: { ...ASYNC, HBAR_RATE_LIMIT_BASIC: String(4n * HBAR) },
    async run({ nodes, idle, relay, series, allRun, statusesOf }) {
      const [head, original] = series(2, (nonce) => (nonce === 0 ? TRANSFER : DEPLOYMENT));
      const replacement = { ...original, ...sign(original.sender, { ...DEPLOYMENT, nonce: 1, price: 2n * GAS_PRICE }) };
      // Nothing follows the head until the node has answered.
      nodes[0].freeze();
      for (const each of [head, original, replacement]) await submit(relay, [each]);
      nodes[0].thaw();
      await allRun(relay, [head, replacement]);
      await idle();
      expect(statusesOf(original)).to.eql([]);
    },
  },

  'refuses nobody else while a stranger has large transactions behind a nonce that never comes': {
    // Without the wait, a hold that is in the way shows as a refusal.
    settings: { ...ASYNC, HBAR_HOLD_WAIT_MS: '0' },
    async run({ relay, series, hasRun, statusesOf }) {
      await until(async () => (await budgetOf(relay)).openHolds === 0);
      const [gapped, [costly]] = [series(9, DEPLOYMENT).slice(1), series(1, COSTLY)];
      await Promise.all(gapped.map((each) => send(relay, each)));
      const { heldTinybars } = await budgetOf(relay);
      expect(Number((await relay.call('txpool_status')).queued)).to.be.at.least(3);
      await submit(relay, [costly]);
      await until(() => hasRun(costly));
      expect([heldTinybars, gapped.flatMap(statusesOf)]).to.eql(['0', []]);
    },
  },

  'runs all ten when a node says OK to the third and loses it': {
    settings: ASYNC,
    async run({ nodes, relay, series, allRun }) {
      const transfers = series(10, TRANSFER);
      await submit(relay, transfers.slice(0, 2));
      await until(() => nodes[0].submissions().length === 1 + 2);
      nodes[0].inject({ lose: 'transaction' });
      await submit(relay, transfers.slice(2));
      await allRun(relay, transfers);
      const taken = nodes[0].submissions().filter((each) => each.ethereumHash === transfers[2].hash);
      expect(taken.length, 'the third was sent again').to.be.above(1);
    },
  },

  'runs all 100 through a node that reorders them': {
    async run({ nodes, relay, series, allRun }) {
      const transfers = series(100, TRANSFER);
      // Enough to put the head last three times over, if all go at once.
      nodes[0].inject({ reorder: true, count: 300 });
      await submit(relay, transfers);
      await allRun(relay, transfers, LONG_PATIENCE_MS);
    },
  },

  'pays 100 fresh addresses through 25 nodes with their shares of the throttles': {
    nodes: 25,
    async run({ chain, relay, series, allRun }) {
      const pay = () => ({ to: stranger().address, value: HBAR * WEIBARS_PER_TINYBAR, gasLimit: 700_000 });
      const transfers = series(100, pay);
      chain.setThrottles(true);
      await submit(relay, transfers);
      await allRun(relay, transfers, LONG_PATIENCE_MS);
    },
  },

  'runs 30 that are queued at SIGTERM, without Redis': {
    settings: ASYNC,
    async run({ nodes, idle, relay, series, hasRun }) {
      const transfers = series(30, TRANSFER);
      nodes[0].freeze();
      await submit(relay, transfers);
      const [code] = await Promise.all([terminate(relay), sleep(500).then(() => nodes[0].thaw())]);
      await idle();
      expect({ code, ran: transfers.filter(hasRun).length }).to.eql({ code: 0, ran: 30 });
    },
  },

  'logs by hash each of 30 that it cannot run after SIGTERM, without Redis': {
    settings: ASYNC,
    async run({ nodes, relay, series }) {
      const transfers = series(30, TRANSFER);
      nodes[0].inject({ precheck: 'BUSY', count: Infinity });
      await submit(relay, transfers);
      await terminate(relay);
      const logged = new Set(warningsOf(relay).map(({ hash }) => hash));
      expect(transfers.filter(({ hash }) => logged.has(hash)).length, 'logged').to.equal(30);
    },
  },
});
