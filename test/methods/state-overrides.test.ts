import { expect } from 'chai';
import { startDevnet } from '../../src/devnet/devnet.js';
import { cleanup } from '../support/cleanup.js';
import { startRelay } from '../support/relay.js';
import { sign, stranger } from '../support/wallet.js';
import { hex, word } from './network.js';

const TARGET = `0x${'ab'.repeat(20)}`;
/** Code that returns the sum of slots 0 and 1, and code that returns its own balance. */
const SUM = '6000546001540160005260206000f3';
const BALANCE = '0x4760005260206000f3';

describe('state overrides', () => {
  const own = cleanup();
  const start = async (mirror, settings = () => ({})) => {
    const devnet = own(await startDevnet({ mirror }));
    return { devnet, relay: own(await startRelay(devnet, await settings(devnet))) };
  };

  it('change code, balances and storage for one call or estimate', async () => {
    const { devnet, relay } = await start();
    // Sets slots 0 and 1 to 1 and 2, and deploys SUM.
    const { raw } = sign(devnet.accounts[0], {
      data: `0x600160005560026001556e${SUM}600052600f6011f3`,
      gasLimit: 200_000,
    });
    const { contractAddress: to } = await relay.call('eth_sendRawTransactionSync', raw);
    const sum = async (override) =>
      Number(await relay.call('eth_call', { to }, 'latest', override && { [to]: override }));
    const slots = { [word(0)]: word(10) };
    expect([
      await sum({ stateDiff: slots }),
      await sum({ state: slots }),
      await sum({ state: {} }),
      await sum(),
    ]).to.eql([12, 10, 0, 3]);

    const { address: from } = stranger();
    const rich = {
      [from]: { balance: hex(2n ** 256n - 1n), nonce: '0x5' },
      [TARGET]: { code: BALANCE, balance: hex(10n ** 10n) },
    };
    const call = { from, to: TARGET, value: hex(10n ** 18n) };
    expect(await relay.call('eth_call', call, 'latest', rich)).to.equal(word(10n ** 8n + 1n));
    expect(Number(await relay.call('eth_estimateGas', call, 'latest', rich))).to.be.within(21_001, 23_200);
    expect(await relay.error('eth_call', call, 'latest', { ...rich, [TARGET]: { code: '0x600080fd' } })).to.include({
      code: 3,
    });

    const many = Object.fromEntries(Array.from({ length: 101 }, (_, slot) => [word(slot), word(1)]));
    const refusals = [
      [{ state: slots, stateDiff: slots }, /has both 'state' and 'stateDiff'/],
      [{ stateDiff: many }, /more than 100 slots/],
      [{ movePrecompileToAddress: to }, /^invalid argument 2/],
    ];
    for (const [override, message] of refusals) {
      expect((await relay.error('eth_call', { to }, 'latest', { [to]: override })).message).to.match(message);
    }
  });

  const refusal = { code: -32000, message: 'state overrides are not supported: the mirror node does not apply them' };
  const ask = (relay, method, n = 0) =>
    relay.send(method, { to: TARGET }, 'latest', { [TARGET]: { code: BALANCE, nonce: hex(n) } });

  for (const kind of ['older', 'refusesStateOverrides']) {
    it(`are refused on a mirror that is ${kind}`, async () => {
      const { relay } = await start({ [kind]: true });
      for (const method of ['eth_call', 'eth_estimateGas']) expect((await ask(relay, method)).error).to.eql(refusal);
    });
  }

  it('are never ignored by an older mirror that stands beside a newer one', async () => {
    const { relay } = await start({}, async ({ mirrorUrl, controls }) => ({
      MIRROR_NODE_URL: `${mirrorUrl},${(await controls.addMirror({ older: true })).url}`,
    }));
    for (let n = 0; n < 8; n++) {
      const { result, error } = await ask(relay, 'eth_call', n);
      expect(result ?? error).to.be.deep.oneOf([word(0), refusal]);
    }
  });
});
