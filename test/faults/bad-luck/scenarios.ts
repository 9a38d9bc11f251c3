// These tests know the relay only as a process: its settings, JSON-RPC, admin API and log. The devnet is the judge.
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { parseArgs } from 'node:util';
import { expect } from 'chai';
import { startDevnet } from '../../../src/devnet/devnet.js';
import { cleanup } from '../../support/cleanup.js';
import { spawnRelay } from '../../support/relay-process.js';
import { until } from '../../support/until.js';
import { HBAR, sign } from '../../support/wallet.js';

/** No test sees this window end. */
export const WINDOW_MS = 366 * 86_400_000;
export const PATIENCE_MS = 150_000;
export const BUDGET = 10n * HBAR;
/** The hash is given out on admission, so that a fault can strike afterwards. */
export const ASYNC = { USE_ASYNC_TX_PROCESSING: 'true' };
const RATE_LIMITED = -32606;
const REJECTED = -32003;
export const ADMIN_API_KEY = 'the-admin-key-of-these-tests';

export const TRANSFER = { to: '0x70997970c51812dc3a010c7d01b50e0d17dc79c8' };
export const SPONSORED = { ...TRANSFER, price: 0n };
/** Halts at once, and so burns 2.4 HBAR of sponsored gas. The budget has room for four. */
export const COSTLY = { data: '0xfe', gasLimit: 3_380_000, price: 0n };
/** Pays its own gas, but would cost the operator about 2 HBAR if it failed. */
export const DEPLOYMENT = { data: `0x615dc080600a5f395ff3${'5b'.repeat(24_000)}`, gasLimit: 6_000_000 };

export const times = (count, make) => Array.from({ length: count }, (_, index) => make(index));
export const send = (relay, { raw }) => relay.send('eth_sendRawTransaction', raw);

/** Sends all at once, and expects each hash. */
export async function submit(relay, transactions) {
  const answers = await Promise.all(transactions.map((transaction) => send(relay, transaction)));
  const refusals = answers.flatMap(({ error }, at) =>
    error ? `nonce ${transactions[at].nonce}: ${error.message}` : [],
  );
  expect(refusals.length, `refused (${refusals.slice(0, 2).join('; ')})`).to.equal(0);
  expect(answers.map(({ result }) => result)).to.eql(transactions.map(({ hash }) => hash));
}

export async function budgetOf(relay) {
  return (await relay.http('/admin/budget', { headers: { authorization: `Bearer ${ADMIN_API_KEY}` } })).json;
}

/** Until then a relay reads the mirror anyway, which would hide what it forgets later. */
export const untilReconciled = (relay) => until(async () => (await budgetOf(relay)).books === 'whole', PATIENCE_MS);

export function warningsOf(relay) {
  const lines = relay.output.stdout.split('\n').slice(0, -1);
  return lines.map((line) => JSON.parse(line)).filter(({ level }) => level === 40 || level === 'warn');
}

export function terminate(relay) {
  relay.child.kill('SIGTERM');
  return relay.exited;
}

/** A devnet of the scenario's own, with 1 s to consensus and 1 s more to the mirror, and relays that have sent once. */
async function setUp({ nodes, pectra, store, replicas = 1, settings, prepare }, own) {
  const devnet = own(await startDevnet({ nodes, pectra }));
  const { chain, mirror, idle } = devnet.controls;
  const redis = store && own(await store());
  const folder = mkdtempSync(join(tmpdir(), 'hbar-relay-ledger-'));
  own({ close: () => rmSync(folder, { recursive: true, force: true }) });
  const opening = chain.balanceOf(devnet.operator.accountId);
  // Made ahead, so that a mirror which falls behind knows them.
  const accounts = times(60, () => chain.createAccount());

  const scene = {
    ...devnet.controls,
    devnet,
    redis,
    own,
    debit: () => opening - chain.balanceOf(devnet.operator.accountId),
    statusesOf: ({ hash }) =>
      chain.records().flatMap(({ ethereumHash, status }) => (ethereumHash === hash ? status : [])),
    hasRun: ({ sender, nonce }) => chain.nonceOf(sender.address) > nonce,

    /** A new sender's first transactions. `fields` may be a function of the nonce. */
    series(count, fields) {
      const sender = accounts.pop();
      const fieldsOf = typeof fields === 'function' ? fields : () => fields;
      return times(count, (nonce) => ({ sender, nonce, ...sign(sender, { ...fieldsOf(nonce), nonce }) }));
    },

    async start(more, options) {
      const all = {
        ADMIN_API_KEY,
        PAYMASTER_ENABLED: 'true',
        PAYMASTER_WHITELIST: '*',
        MAX_GAS_ALLOWANCE_HBAR: '5',
        HBAR_RATE_LIMIT_TINYBAR: String(BUDGET),
        HBAR_RATE_LIMIT_DURATION: String(WINDOW_MS),
        // All senders share one IP, whose plan would stop them where the total fails to.
        HBAR_BASIC_PLAN_LINK_IP: 'false',
        ...(redis ? { REDIS_URL: redis.url } : { HBAR_LEDGER_DIR: folder }),
      };
      return own(await spawnRelay(devnet, { ...all, ...settings, ...more }, options));
    },

    /** Sends one transfer that costs the operator nothing, again after each refusal, until it has run. */
    async sendsGoOn(relay, timeoutMs = PATIENCE_MS) {
      const [transfer] = scene.series(1, TRANSFER);
      await until(async () => (await relay.call('eth_sendRawTransaction', transfer.raw)) === transfer.hash, timeoutMs);
      await scene.allRun(relay, [transfer]);
    },

    /** Waits until each has succeeded. A receipt that meanwhile calls one of them rejected fails the test. */
    async allRun(relay, transactions, timeoutMs = PATIENCE_MS) {
      const deadline = performance.now() + timeoutMs;
      for (let left = transactions; left.length > 0; left = transactions.filter((each) => !scene.hasRun(each))) {
        const progress = `${transactions.length - left.length} of ${transactions.length} ran`;
        if (performance.now() > deadline) expect.fail(`${progress} in ${timeoutMs} ms`);
        const { error } = await relay.send('eth_getTransactionReceipt', left[0].hash);
        if (error?.code === REJECTED) expect.fail(`${progress}; nonce ${left[0].nonce}: ${error.message}`);
        await sleep(250);
      }
      for (const each of transactions) expect(scene.statusesOf(each), `nonce ${each.nonce}`).to.include('SUCCESS');
    },

    /** Has new senders take whatever the budget gives, until it refuses for one of these reasons. */
    async exhaust(relay, reasons = ['spent']) {
      let [next] = scene.series(1, COSTLY);
      await until(async () => {
        // An overspent budget need never refuse.
        if (scene.debit() > 2n * BUDGET) return true;
        const { error } = await send(relay, next);
        if (error?.code === RATE_LIMITED && reasons.includes(error.data.reason)) return true;
        if (!error) [next] = scene.series(1, COSTLY);
        await sleep(500);
        if (error) throw new Error(`The budget is not exhausted: ${JSON.stringify(error)}`);
      }, PATIENCE_MS);
    },

    /** Once all that the relay allows has been spent, that is the budget, less what is too little for another send. */
    async budgetHolds(relay) {
      await scene.exhaust(relay);
      await idle();
      expect(Number(scene.debit()) / Number(BUDGET), 'the debit, in budgets').to.be.within(0.76, 1);
    },
  };

  await prepare?.(scene);
  const relays = await Promise.all(times(replicas, () => scene.start()));
  // The first send loads the SDK, which takes seconds on a busy machine.
  await Promise.all(relays.map((relay) => scene.sendsGoOn(relay)));
  chain.setConsensusDelay(1000);
  mirror.setLag(1000);
  return { ...scene, relays, relay: relays[0] };
}

/**
 * Makes a test of each scenario. They mostly wait, so they are set up in turn and then run together. Only those that
 * mocha's `--grep` selects are run.
 */
export function scenarios(title, byName) {
  describe(title, function () {
    this.timeout(900_000);
    const own = cleanup(after);
    const failures = new Map();
    const { grep = '' } = parseArgs({ options: { grep: { type: 'string', short: 'g' } }, strict: false }).values;
    const selected = Object.entries(byName).filter(([name]) => new RegExp(grep).test(`${title} ${name}`));

    before(async () => {
      const runs = [];
      for (const [name, scenario] of selected) {
        const fail = (error) => void failures.set(name, error);
        const scene = await setUp(scenario, own).catch(fail);
        if (scene) runs.push(() => scenario.run(scene).catch(fail));
      }
      // Apart, since this one process plays all of their networks and each begins with a burst.
      await Promise.all(runs.map((run, index) => sleep(index * 2000).then(run)));
    });

    for (const name of Object.keys(byName)) {
      it(name, () => {
        if (failures.has(name)) throw failures.get(name);
        expect(selected.map(([each]) => each)).to.include(name);
      });
    }
  });
}
