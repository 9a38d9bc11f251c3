import { expect } from 'chai';
import fc from 'fast-check';
import sinon from 'sinon';
import { loadConfig } from '../../src/config/load-config.js';
import { RpcError, UnavailableError } from '../../src/rpc/errors.js';
import { Lane } from '../../src/transactions/lane.js';
import { MemoryPoolStore } from '../../src/transactions/memory-pool-store.js';
import { PoolView } from '../../src/transactions/pool-view.js';
import { Queues } from '../../src/transactions/queues.js';
import { TransactionIds } from '../../src/transactions/transaction-ids.js';
import { TransactionService } from '../../src/transactions/transaction-service.js';
import { testRuntime } from '../support/runtime.js';
import { GAS_PRICE, sign } from '../support/wallet.js';
import { modelNetwork } from './model-network.js';

const SEED = Number(process.env.SEED ?? 20_260_101);
const RUNS = Number(process.env.RUNS ?? 120);

const senders = ['11', '22'].map((byte) => ({ privateKey: `0x${byte.repeat(32)}` }));
const to = `0x${'33'.repeat(20)}`;
/** By sender, nonce and bid. Each bid can replace the one before. */
const signed = senders.map((sender) =>
  [0, 1, 2, 3, 4].map((nonce) => [1n, 2n].map((bid) => sign(sender, { nonce, to, price: GAS_PRICE * bid }))),
);
const prices = { gasPriceTinybars: 71n, dearerRate: { centEquivalent: 12n, hbarEquivalent: 1n } };
const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

/** A replica that can die or freeze between any two things that it does, and whose store can fail after writing. */
function startReplica(network, store, config) {
  const runtime = testRuntime();
  const state = { frozenUntilMs: 0, strike: undefined };
  const awake = async () => {
    if (state.strike && state.strike.afterCalls-- === 0) {
      const { kind, ms } = state.strike;
      state.strike = undefined;
      if (kind === 'outage') state.downUntilMs = Date.now() + ms;
      else state.frozenUntilMs = kind === 'death' ? Infinity : Date.now() + ms;
    }
    if (state.frozenUntilMs === Infinity) await new Promise(() => {});
    if (state.frozenUntilMs > Date.now()) await sleep(state.frozenUntilMs - Date.now());
  };
  const mortal = (target, { inRedis = false } = {}) =>
    new Proxy(target, {
      get(_, name, proxy) {
        if (name === 'pinned') return () => proxy;
        if (name === 'pickNode' || name === 'healthy') return target[name];
        const checkRedis = () => {
          if (inRedis && name !== 'close' && state.downUntilMs > Date.now())
            throw new UnavailableError('Redis', 'down');
        };
        return async (...args) => {
          await awake();
          checkRedis();
          const result = await target[name](...args);
          await awake();
          checkRedis();
          return result;
        };
      },
    });

  const spending = mortal(network.spending, { inRedis: true });
  const queues = new Queues(mortal(store, { inRedis: true }), Date, spending);
  const parts = {
    ...runtime,
    queues,
    spending,
    consensus: mortal(network.consensus),
    mirror: mortal(network.mirror),
    fees: { current: async () => prices },
    ids: new TransactionIds(queues.store, Date),
    onExecuted() {},
  };
  const main = new Lane({ ...parts, config, sponsorOf: () => ({ payer: '0.0.1001', maxAllowanceTinybars: 0n }) });
  const service = new TransactionService({ config, clock: Date, main, senderRefusal: () => undefined });
  return { service, state, logs: runtime.logs };
}

const replicaIndex = fc.nat(2);
const action = fc.oneof(
  { weight: 8, arbitrary: fc.record({ replica: replicaIndex, sender: fc.nat(1), nonce: fc.nat(4), bid: fc.nat(1) }) },
  { weight: 3, arbitrary: fc.record({ waitMs: fc.constantFrom(1, 100, 1500, 4000, 9000) }) },
  {
    weight: 2,
    arbitrary: fc.record({
      // The third replica is spared, so that someone is left to take over.
      replica: fc.nat(1),
      strike: fc.record({
        kind: fc.constantFrom('death', 'freeze', 'outage'),
        afterCalls: fc.nat(45),
        ms: fc.constantFrom(300, 6000, 45_000),
      }),
    }),
  },
);
const fault = fc.constantFrom(
  ...['none', 'none', 'none', 'BUSY', 'INSUFFICIENT_TX_FEE', 'INVALID_SOLIDITY_ADDRESS'],
  ...['lost request', 'lost answer', 'throttled'],
);

describe(`the pool, simulated with seed ${SEED}`, () => {
  let clock;
  afterEach(() => clock.restore());

  async function simulate({ actions, faults = [], async = false }) {
    clock?.restore();
    clock = sinon.useFakeTimers({
      now: 1_800_000_000_000,
      toFake: ['Date', 'setTimeout', 'clearTimeout', 'setInterval'],
    });
    const network = modelNetwork(faults);
    const store = new MemoryPoolStore(Date);
    const config = loadConfig({ USE_ASYNC_TX_PROCESSING: async });
    const replicas = [0, 1, 2].map(() => startReplica(network, store, config));

    const answers = [];
    for (const { replica, sender, nonce, bid, waitMs, strike } of actions) {
      if (waitMs) await clock.tickAsync(waitMs);
      else if (strike) replicas[replica].state.strike = { ...strike };
      else {
        const { raw, hash } = signed[sender][nonce][bid];
        const note = (outcome) => answers.push({ hash, outcome });
        replicas[replica].service.send(raw, { ip: '127.0.0.1' }).then(note, note);
      }
    }
    await clock.tickAsync(50_000);
    for (let round = 0; round < 20 && (await store.activeSenders()).length > 0; round++) await clock.tickAsync(20_000);
    await clock.tickAsync(70_000);

    network.verify();
    expect(await store.usage()).to.eql({ transactions: 0, gapped: 0, bytes: 0 });
    expect(replicas.flatMap(({ logs }) => logs.filter(({ err }) => err))).to.eql([]);
    const view = new PoolView(new Queues(store, Date));
    for (const { hash, outcome } of answers) {
      const ran = network.executed.some((run) => run.hash === hash);
      if (outcome === hash) expect(await view.rejection(hash)).to.satisfy((reason) => ran !== Boolean(reason));
      else expect(outcome).to.be.instanceOf(RpcError);
    }
    return network.executed;
  }

  it('sends nothing twice or out of turn, and ends every hash in a receipt or a reason', async () => {
    let executed = 0;
    const scenario = fc.record({
      actions: fc.array(action, { minLength: 8, maxLength: 30, size: 'max' }),
      faults: fc.array(fault, { maxLength: 12 }),
      async: fc.boolean(),
    });
    const property = fc.asyncProperty(scenario, async (run) => void (executed += (await simulate(run)).length));
    await fc.assert(property, { seed: SEED, numRuns: RUNS, endOnFailure: true });
    expect(executed, 'the runs must get transactions through to mean anything').to.be.above(RUNS);
  }).timeout(RUNS * 500);

  it('executes every order of five nonces, on whichever replicas they arrive', async () => {
    const order = fc.shuffledSubarray([0, 1, 2, 3, 4], { minLength: 5 });
    const property = fc.asyncProperty(order, fc.infiniteStream(replicaIndex), async (nonces, replicas) => {
      const actions = nonces.flatMap((nonce) => [
        { replica: replicas.next().value, sender: 0, nonce, bid: 0 },
        { waitMs: 900 },
      ]);
      expect((await simulate({ actions })).map(({ nonce }) => nonce)).to.eql([0, 1, 2, 3, 4]);
    });
    await fc.assert(property, { seed: SEED, numRuns: 15 });
  });
});
