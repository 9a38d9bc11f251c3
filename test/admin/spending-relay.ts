import { startRelay } from '../support/relay.js';
import { until } from '../support/until.js';
import { sign } from '../support/wallet.js';
import { ADMIN_KEY, withShorthands } from '../traffic/relays.js';

/** What the operator pays for one sponsored transfer. */
export const TRANSFER_TINYBARS = 21_000 * 71;

/** A relay with an admin key that sponsors all gas, so that `spend` can make known charges. */
export async function spendingRelay(devnet, settings = {}, start = startRelay) {
  const sponsoring = { PAYMASTER_ENABLED: true, PAYMASTER_WHITELIST: '*', MAX_GAS_ALLOWANCE_HBAR: '1' };
  const relay = withShorthands(await start(devnet, { ADMIN_API_KEY: ADMIN_KEY, ...sponsoring, ...settings }));
  const get = async (path) => (await relay.admin('GET', path)).json;
  return {
    ...relay,
    get,
    /** A new sender, or the one given, makes so many sponsored transfers. Resolves once they are booked. */
    async spend(count, sender = devnet.controls.chain.createAccount()) {
      const first = Number(await relay.call('eth_getTransactionCount', sender.address, 'latest'));
      const hashes = [];
      for (let nonce = first; nonce < first + count; nonce++) {
        const { raw } = sign(sender, { to: devnet.accounts[0].address, price: 0n, nonce });
        hashes.push(await relay.call('eth_sendRawTransaction', raw));
      }
      await until(async () => (await get('/budget')).openHolds === 0);
      return { ...sender, address: sender.address.toLowerCase(), hashes };
    },
  };
}
