import { Transaction } from 'ethers';
import { PlanEditor } from '../../src/admin/budget/plan-editor.js';
import { createBudget } from '../../src/budget/create-budget.js';
import { Caches } from '../../src/cache/caches.js';
import { RedisConnection } from '../../src/cache/redis-connection.js';
import { loadConfig } from '../../src/config/load-config.js';
import { MirrorNodeClient } from '../../src/hedera/mirror-node-client.js';
import { MirrorPool } from '../../src/hedera/mirror/mirror-pool.js';
import { MirrorWatcher } from '../../src/hedera/progress/mirror-watcher.js';
import { formatTransactionId } from '../../src/hedera/transaction-id.js';
import { BudgetReports } from '../../src/budget/reports/budget-reports.js';
import { watchBudget } from '../../src/budget/reports/watch-budget.js';
import { settingsFor } from '../support/relay.js';
import { testRuntime } from '../support/runtime.js';
import { until } from '../support/until.js';
import { HBAR, sign, WEIBARS_PER_TINYBAR } from '../support/wallet.js';

/** No test sees this window end, unless it moves the clock. */
export const LONG_WINDOW_MS = 366 * 86_400_000;
/** What sponsoring a plain transfer costs, at 71 tinybar for one gas. */
export const TRANSFER_COST = 21_000n * 71n;
export const RECIPIENT = '0x70997970c51812dc3a010c7d01b50e0d17dc79c8';

export const address = (number) => `0x${number.toString(16).padStart(40, 'a')}`;
let idsMade = 0n;
const mirrorId = (sdkId) => sdkId.replace(/@(\d+)\./, '-$1-');

/** Settings that make a new account the operator, so that a test has its balance and its history to itself. */
export function newOperator(devnet) {
  const account = devnet.controls.chain.createAccount();
  const settings = {
    OPERATOR_ID_MAIN: account.accountId,
    OPERATOR_KEY_MAIN: account.privateKey,
    OPERATOR_KEY_FORMAT: 'HEX_ECDSA',
  };
  return { ...account, settings };
}

/** Takes a transaction to consensus without a relay. Gives the devnet's record, and the attempt that tells of it. */
export async function submit(devnet, { payer, sender, ...fields }) {
  const { chain } = devnet.controls;
  const { raw } = sign(sender, { to: RECIPIENT, price: 0n, nonce: Number(chain.nonceOf(sender.address)), ...fields });
  const record = await chain.submitEthereum(raw, { payer, maxGasAllowanceTinybars: HBAR });
  const { gasLimit, maxFeePerGas, gasPrice } = Transaction.from(raw);
  const ethereum = {
    sender: sender.address,
    gasLimit,
    offerTinybars: (maxFeePerGas ?? gasPrice) / WEIBARS_PER_TINYBAR,
  };
  const attempt = {
    transactionId: mirrorId(record.transactionId),
    operation: 'EthereumTransaction',
    nodes: 1,
    ethereum,
  };
  return { ...record, attempt };
}

/** The budget alone, on a devnet's mirror and clock, with short ways to use it. */
export async function startBudget(devnet, settings = {}, { ready = true } = {}) {
  const operator = settings.OPERATOR_ID_MAIN ? {} : newOperator(devnet).settings;
  const config = loadConfig({
    ...settingsFor(devnet),
    HBAR_RATE_LIMIT_DURATION: LONG_WINDOW_MS,
    HBAR_WAIT_FOR_MIRROR: false,
    ...operator,
    ...settings,
  });
  const runtime = testRuntime({ clock: { now: () => devnet.controls.now() } });
  const redis = config.REDIS_ENABLED ? await RedisConnection.open(config, runtime) : undefined;
  const mirrors = new MirrorPool(config, runtime);
  const mirror = new MirrorNodeClient(mirrors);
  const watcher = new MirrorWatcher(mirror, runtime.clock);
  const parts = { config, runtime, redis, caches: new Caches(redis, runtime), mirror, watcher };
  const letGo = () => Promise.all([mirrors.close(), redis?.close()]);
  const budget = await createBudget(parts).catch((error) => letGo().then(() => Promise.reject(error)));
  if (ready) await until(() => budget.ready());
  const { spending } = budget;
  const reports = new BudgetReports({ ...budget, config });
  watchBudget({ config, registry: runtime.registry, budget: () => budget });

  /** Holds as a sender's first in line would: checked at admission, and then held under an id. */
  async function hold(amountTinybars, { sender = address(1), ip = '198.51.100.1', attempt, risk, ...caller } = {}) {
    const validStartNanos = BigInt(Math.floor(devnet.controls.now())) * 1_000_000n + idsMade++;
    const transactionId = formatTransactionId(config.operator.accountId, validStartNanos);
    attempt ??= { transactionId, operation: 'EthereumTransaction', nodes: 1 };
    const holdId = attempt.transactionId;
    const funds = await spending.fundsOf({ sender, caller: { ip, ...caller }, risk });
    const spend = {
      id: holdId,
      attempt,
      closed: true,
      spender: funds.spender,
      sender,
      risk,
      ethereumHash: `0x${holdId}`,
    };
    const raise = (amount) => spending.waitAndHold({ ...spend, amountTinybars: amount }, config.HBAR_HOLD_WAIT_MS);
    const refusal = funds.refusalOf(amountTinybars) ?? (await raise(amountTinybars)).refusal;
    if (refusal) refusal.count();
    else funds.keepPlans();
    return {
      refusal: refusal?.error,
      /** Whether the hold could be raised to this amount. */
      raise: async (amount) => !(await raise(amount)).refusal,
      release: () => spending.release(holdId, holdId),
    };
  }

  /** The devnet makes the id, so the mirror is kept from showing the transaction until it is held. */
  async function charge(amountTinybars, pay, { nodes = 1, ...caller } = {}) {
    const { chain } = devnet.controls;
    chain.holdBlocks();
    try {
      const record = await pay();
      const { transactionId } = record.attempt;
      const { refusal } = await hold(amountTinybars, { ...caller, attempt: { ...record.attempt, nodes } });
      if (refusal) throw refusal;
      spending.noteReceipt(transactionId, transactionId);
      return record;
    } finally {
      chain.releaseBlocks();
    }
  }
  const settled = () =>
    until(async () => {
      const status = await reports.status();
      return status.openHolds === 0 && status;
    });

  return {
    ...budget,
    reports,
    plans: new PlanEditor(budget.directory, runtime.clock),
    logs: runtime.logs,
    payer: config.operator.accountId,
    hold,
    charge,
    /** Waits until no hold is left, and gives the status. */
    settled,
    /** The data of the refusal that such a hold meets; undefined if it would be placed. */
    async refusal(...request) {
      const { release, refusal } = await hold(...request);
      await release();
      return refusal?.data;
    },
    /** Spends TRANSFER_COST for this caller. */
    async spend(caller) {
      const pay = () => submit(devnet, { payer: config.operator.accountId, sender: devnet.accounts[0] });
      const record = await charge(TRANSFER_COST, pay, caller);
      await settled();
      return record;
    },
    async metric(name, labels = {}) {
      const { values } = await runtime.registry.getSingleMetric(name).get();
      const matching = values.filter((sample) =>
        Object.entries(labels).every(([key, value]) => sample.labels[key] === value),
      );
      return matching.reduce((sum, { value }) => sum + value, 0);
    },
    close: () => budget.close().then(letGo),
  };
}
