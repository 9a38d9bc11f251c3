import { rpcClient } from '../support/rpc-client.js';
import { until } from '../support/until.js';
import { sign } from '../support/wallet.js';

export const BUDGET_TINYBARS = 10_000_000n;

/** A relay that sponsors everyone's gas, within 0.1 HBAR. */
export const SMALL_BUDGET = {
  HBAR_RATE_LIMIT_TINYBAR: BUDGET_TINYBARS,
  HBAR_RATE_LIMIT_BASIC: BUDGET_TINYBARS,
  PAYMASTER_ENABLED: true,
  PAYMASTER_WHITELIST: '*',
  MAX_GAS_ALLOWANCE_HBAR: '0.05',
};

/** Sends transactions that offer no gas price. Yields what the relay booked for each, and returns the refusal. */
export async function* spendUntilRefused(url, [sender, recipient]) {
  const relay = rpcClient(url);
  const gauge = async (name) => BigInt(await relay.metric(name));
  try {
    let remaining = await gauge('rpc_relay_hbar_rate_remaining');
    for (let nonce = 0; nonce < 100; nonce++) {
      // A longer message each time, so that the charges differ.
      const data = `0x${'ff'.repeat(nonce * 40)}`;
      const { raw } = sign(sender, { to: recipient.address, nonce, data, gasLimit: 30_000, price: 0n });
      const { result: hash, error } = await relay.send('eth_sendRawTransaction', raw);
      if (error) return error;
      await until(async () => (await gauge('rpc_relay_hbar_open_holds')) === 0n);
      const before = remaining;
      remaining = await gauge('rpc_relay_hbar_rate_remaining');
      yield { hash, charge: before - remaining, remaining };
    }
    throw new Error('The relay never refused');
  } finally {
    await relay.close();
  }
}
