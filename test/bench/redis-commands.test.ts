import { expect } from 'chai';
import { startDevnet } from '../../src/devnet/devnet.js';
import { cleanup } from '../support/cleanup.js';
import { startRedis } from '../support/redis.js';
import { startRelay } from '../support/relay.js';
import { until } from '../support/until.js';
import { sign } from '../support/wallet.js';
import { commandsDuring } from '../traffic/relays.js';

describe('Redis commands', () => {
  const own = cleanup(after);
  let devnet, redis, relay, firstHash;

  before(async () => {
    [devnet, redis] = (await Promise.all([startDevnet(), startRedis()])).map(own);
    relay = own(await startRelay(devnet, { REDIS_URL: redis.url, RATE_LIMIT_DISABLED: 'false' }));
    // Redis learns each script at its first use.
    firstHash = await send(0);
  });

  /** Without the relay's own rounds, which go by the clock and name no caller, sender or hold, and the history's. */
  async function causedBy(work) {
    const commands = (await commandsDuring(redis, ':v1:', work)).map((words) => words.join(' '));
    return commands.filter(
      (command) =>
        !command.includes('{history}') &&
        (!/\{(access|budget)\}|\{pool\}:(leases|senders|size)/.test(command) || /0x[\da-f]{40}|\{"id":/.test(command)),
    );
  }

  async function send(nonce) {
    const [from, to] = devnet.accounts;
    const hash = await relay.call('eth_sendRawTransaction', sign(from, { to: to.address, nonce }).raw);
    await until(async () => (await relay.metric('rpc_relay_hbar_open_holds')) === 0);
    return hash;
  }

  it('are one, for the limit, for a cached read and for a whole batch of them', async () => {
    const receipt = await until(() => relay.call('eth_getTransactionReceipt', firstHash));
    const reads = [
      { method: 'eth_chainId' },
      { method: 'eth_getTransactionReceipt', params: [firstHash] },
      { method: 'eth_getBlockByNumber', params: [receipt.blockNumber, true] },
      { method: 'eth_getBalance', params: [receipt.from, receipt.blockNumber] },
    ].map((read, id) => ({ jsonrpc: '2.0', id, ...read }));
    expect((await relay.post(reads)).json.filter(({ result }) => result)).to.have.length(reads.length);

    for (const body of [...reads, reads]) {
      const commands = await causedBy(() => relay.post(body));
      expect(commands).to.have.length(1);
      expect(commands[0]).to.include(':ratelimit:');
    }
  });

  it('are at most 16 for a send, with its settlement', async () => {
    const commands = await causedBy(() => send(1));
    expect(commands.length, commands.join('\n')).to.be.within(10, 16);
  });
});
