import { randomUUID } from 'node:crypto';
import { Transaction } from 'ethers';
import { createBudget } from '../../src/budget/create-budget.js';
import { Caches } from '../../src/cache/caches.js';
import { RedisConnection } from '../../src/cache/redis-connection.js';
import { loadConfig } from '../../src/config/load-config.js';
import { MirrorNodeClient } from '../../src/hedera/mirror-node-client.js';
import { MirrorPool } from '../../src/hedera/mirror/mirror-pool.js';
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
    ...operator,
    ...settings,
  });
  const runtime = testRuntime({ clock: { now: () => devnet.controls.now() } });
  const redis = config.REDIS_ENABLED ? await RedisConnection.open(config, runtime) : undefined;
  const mirrors = new MirrorPool(config, runtime);
  const parts = { config, runtime, redis, caches: new Caches(redis, runtime), mirror: new MirrorNodeClient(mirrors) };
  const letGo = () => Promise.all([mirrors.close(), redis?.close()]);
  const budget = await createBudget(parts).catch((error) => letGo().then(() => Promise.reject(error)));
  if (ready) await until(() => budget.ready());
  const { spending, reports } = budget;

  async function hold(amountTinybars, { sender = address(1), ip = '198.51.100.1', ...caller } = {}) {
    const holdId = randomUUID();
    const refusal = await spending.reserve({
      holdId,
      amountTinybars,
      sender,
      caller: { ip, ...caller },
      ethereumHash: `0x${holdId}`,
    });
    return { holdId, refusal };
  }
  async function charge(holdId, attempt) {
    await spending.record(holdId, attempt);
    await spending.close(holdId);
  }
  const settled = () =>
    until(async () => {
      const status = await reports.status();
      return status.openHolds === 0 && status;
    });

  return {
    ...budget,
    logs: runtime.logs,
    payer: config.operator.accountId,
    hold,
    charge,
    /** Waits until no hold is left, and gives the status. */
    settled,
    /** The data of the refusal that such a hold meets; undefined if it would be placed. */
    async refusal(...request) {
      const { holdId, refusal } = await hold(...request);
      await spending.close(holdId);
      return refusal?.data;
    },
    /** Spends TRANSFER_COST for this caller. */
    async spend(caller) {
      const { holdId, refusal } = await hold(TRANSFER_COST, caller);
      if (refusal) throw refusal;
      const record = await submit(devnet, { payer: config.operator.accountId, sender: devnet.accounts[0] });
      await charge(holdId, record.attempt);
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
