import { until } from '../support/until.js';
import { GAS_PRICE, sign } from '../support/wallet.js';
import { LONG_WINDOW_MS, newOperator, RECIPIENT, TRANSFER_COST } from './budget-bench.js';

/** The hold for a sponsored transfer: its intrinsic gas and its fee, each with their margins. */
export const TRANSFER_HOLD = (TRANSFER_COST * 12n) / 10n + 111_113n;

/** Settings for relays that sponsor all gas from a new account, and what that account has lost since. */
export function sponsor(devnet, budgetTinybars, more = {}) {
  const { chain } = devnet.controls;
  const operator = newOperator(devnet);
  const opening = chain.balanceOf(operator.accountId);
  const settings = {
    ...operator.settings,
    PAYMASTER_ENABLED: 'true',
    PAYMASTER_WHITELIST: '*',
    MAX_GAS_ALLOWANCE_HBAR: '5',
    HBAR_RATE_LIMIT_TINYBAR: String(budgetTinybars),
    HBAR_RATE_LIMIT_DURATION: String(LONG_WINDOW_MS),
    ...more,
  };
  return { operator, settings, debit: () => opening - chain.balanceOf(operator.accountId) };
}

/** The first transaction of a new account, which offers nothing for gas. */
export const freshTransaction = (devnet, fields) =>
  sign(devnet.controls.chain.createAccount(), { to: RECIPIENT, price: 0n, ...fields }).raw;

export const sendFresh = (client, devnet, fields) =>
  client.send('eth_sendRawTransaction', freshTransaction(devnet, fields));

/** A relay's first send can take seconds on a busy machine. This one costs the operator nothing. */
export async function warmUp(relay, devnet) {
  const raw = freshTransaction(devnet, { price: GAS_PRICE });
  await until(async () => (await relay.send('eth_sendRawTransaction', raw)).result, 120_000);
  await settledOn(relay, 60_000);
  return relay;
}

/** Waits until no hold is left, and gives what the relay says is spent. */
export async function settledOn(relay, timeoutMs) {
  await until(async () => (await relay.metric('rpc_relay_hbar_open_holds')) === 0, timeoutMs);
  return BigInt(await relay.metric('rpc_relay_hbar_spent_tinybars'));
}
