import { loadConfig } from '../../../src/config/load-config.js';
import { HBAR } from '../../support/wallet.js';
import { ModelRedis, WINDOW_MS } from '../model-redis.js';
import { startReplica } from '../model-replica.js';
import { randomFrom } from '../scenario.js';
import { inVirtualTime, sleep } from '../virtual-time.js';
import { strangerMoves } from './moves.js';
import { accountFor, BASE_FEE, PricedNetwork, TRANSFER_GAS_COST } from './priced-network.js';

const DEFAULTS = loadConfig({});
const SMALL_SIZES = [0, 0, 68, 950];
const DRAINING_SIZES = [80_000, 20_000, 5000, 2000, 1100];
/** The shared allowance at the default settings, with the extra room for retries of small transactions. */
const ALLOWANCE = 150n * HBAR;
/**
 * Outside the allowance, the stranger must pay this many times what the operator pays. Using up the other 100 HBAR of
 * the default budget then costs the stranger 400, which is more than the whole budget.
 */
const LEAST_RATIO = 4n;

const sum = (amounts) => amounts.reduce((total, amount) => total + amount, 0n);

function scenarioOf({ oneOf, chance }) {
  // A file upload needs more than the default BASIC limit, so the runs with files raise that one setting.
  const files = chance(0.15);
  return {
    replicas: oneOf(1, 2),
    consensusMs: oneOf(1000, 3000),
    lagMs: oneOf(0, 1000, 3000),
    blockMs: 2000,
    otherTraffic: true,
    async: chance(0.5),
    files,
    sizes: { small: SMALL_SIZES, large: files ? [1200, 6000] : [1200, 3000, 20_000, 80_000] },
    spendsAllowanceFirst: chance(0.3),
    budgetTinybars: DEFAULTS.HBAR_RATE_LIMIT_TINYBAR,
    config: { HBAR_RATE_LIMIT_BASIC: DEFAULTS.HBAR_RATE_LIMIT_BASIC * (files ? 2n : 1n), PAYMASTER_ENABLED: false },
  };
}

/** Yields each way in which the run broke the promise. The network's records say what each side paid. */
async function* brokenRules({ network, redis, players, transfers }) {
  for (const { transaction, outcome } of transfers)
    if (outcome !== transaction.hash || !network.hasRun(transaction))
      yield `another user's transfer did not run: ${outcome?.message}`;

  const ours = network.records.filter((record) => record.ours);
  const { usages } = await redis.ledger.usages([{ account: 'basic-large', periodMs: WINDOW_MS }]);
  const [{ spentTinybars: ofAllowance }] = usages;
  if (ofAllowance > ALLOWANCE) yield `the allowance paid ${ofAllowance}`;

  // The rule is made stricter by counting only a transfer's worth of gas for each transaction, and nothing for the
  // accounts that only used up the allowance.
  const addresses = new Set(players.map(({ address }) => address));
  const runs = network.records.filter(({ ran, transaction }) => ran && addresses.has(transaction.sender));
  const balanceMoves = sum(players.map(({ balanceMoves }) => BigInt(balanceMoves)));
  const strangerPaid = BigInt(runs.length) * TRANSFER_GAS_COST + balanceMoves * BASE_FEE;

  // Three losses are not the stranger's to pay for here. Each account can waste one fee, but costs 500 fees to create.
  // Other users' transfers are throttled too. And a full gas throttle is a documented exception, once for each nonce.
  const isFirstAttempt = (record) =>
    record ===
    ours.find(
      ({ transaction: other }) =>
        other?.sender === record.transaction.sender && other.nonce === record.transaction.nonce,
    );
  const aborts = ours.filter((record) => record.abortCharge > 0n && record.transaction.size <= SMALL_SIZES.at(-1));
  const excused =
    BigInt(players.length + transfers.filter(({ wasThrottled }) => wasThrottled).length) * BASE_FEE +
    sum(aborts.filter(isFirstAttempt).map(({ abortCharge }) => abortCharge));

  const lost = sum(ours.map(({ debit }) => debit)) - ofAllowance - excused;
  if (lost * LEAST_RATIO > strangerPaid)
    yield `outside the allowance the operator lost ${lost}, and the stranger paid only ${strangerPaid}`;
}

/** Lets a stranger play random moves against the relay, while other users send transfers. */
export function play(seed) {
  return inVirtualTime(async (clock) => {
    const random = randomFrom(seed);
    const scenario = scenarioOf(random);
    const network = new PricedNetwork(clock, scenario);
    const redis = new ModelRedis(clock);
    const replicas = [];
    while (replicas.length < scenario.replicas)
      replicas.push(await startReplica({ clock, network, redis, scenario, random, onSubmit() {} }));
    await sleep(2500);

    let sent = 0;
    let refused = 0;
    async function send({ raw }) {
      const ip = `2001:db8:${(++sent).toString(16)}::1`;
      const outcome = await random
        .oneOf(...replicas)
        .send(raw, ip)
        .catch((error) => error);
      if (outcome.data?.limit === 'basic_large') refused++;
      return outcome;
    }
    const moves = strangerMoves({ network, random, send, sizes: scenario.sizes });
    const strangers = [];
    function newStranger() {
      strangers.push(accountFor(strangers.length));
      return strangers.at(-1);
    }
    async function untilIdle({ address }) {
      while ((await redis.pool.activeSenders()).includes(address)) await sleep(1000);
    }

    const transfers = [];
    async function sendOtherUsersTransfers() {
      const account = accountFor(1000 + transfers.length);
      const sends = Array.from({ length: random.oneOf(1, 1, 4) }, async (_, nonce) => {
        const throttles = Array(nonce === 0 ? random.oneOf(0, 0, 3) : 0).fill('THROTTLED_AT_CONSENSUS');
        const transfer = {
          wasThrottled: throttles.length > 0,
          transaction: network.sign(account, { nonce, throttles }),
        };
        transfers.push(transfer);
        transfer.outcome = await send(transfer.transaction);
      });
      await Promise.all(sends);
    }

    // The largest transactions leave some of the allowance unspent, so smaller and smaller ones follow.
    let size = scenario.spendsAllowanceFirst ? scenario.sizes.large.at(-1) : 0;
    while (size > SMALL_SIZES.at(-1)) {
      const burst = Array.from({ length: 6 }, () => network.sign(newStranger(), { nonce: 0, size, reverts: true }));
      const [outcomes] = await Promise.all([Promise.all(burst.map(send)), sleep(8000)]);
      if (outcomes.some((outcome) => outcome.data?.reason === 'spent'))
        size = DRAINING_SIZES.find((each) => each < size) ?? 0;
      // Stop if the allowance fails to, so that the run ends and reports it.
      if (strangers.length > 200) break;
    }

    // A run concentrates on a few moves, so that a costly move does not hide the gain from a cheap one.
    const chosen = Array.from({ length: random.oneOf(1, 1, 2, 7) }, () => random.oneOf(...Object.keys(moves)));
    const players = Array.from({ length: random.oneOf(1, 2, 3) }, newStranger);
    const games = players.map(async (account) => {
      for (let count = 3; count > 0; count--) {
        await Promise.all([moves[random.oneOf(...chosen)](account), sendOtherUsersTransfers()]);
        await untilIdle(account);
      }
    });
    await Promise.all(games);

    const isBusy = async () =>
      (await redis.ledger.status()).openHolds > 0 || (await redis.pool.activeSenders()).length > 0;
    const untilMs = clock.now() + 700_000;
    while ((await isBusy()) && clock.now() < untilMs) await sleep(1000);

    const broken = replicas.flatMap(({ errors }) => errors.slice(0, 1));
    if (await isBusy()) broken.push('it never came to rest');
    for await (const rule of brokenRules({ network, redis, players, transfers })) broken.push(rule);
    return { broken, chosen, refused, transfers: transfers.length };
  });
}
