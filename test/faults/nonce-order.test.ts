import { expect } from 'chai';
import { startDevnet } from '../../src/devnet/devnet.js';
import { cleanup } from '../support/cleanup.js';
import { startRedis } from '../support/redis.js';
import { spawnRelay } from '../support/relay-process.js';
import { until } from '../support/until.js';
import { sign } from '../support/wallet.js';

describe('nonce order on two replicas, with 2 s to consensus and 5 s to the mirror', function () {
  this.timeout(120_000);
  const own = cleanup(after);
  let devnet, chain, replicas;

  before(async () => {
    devnet = own(await startDevnet({ nodes: 2 }));
    chain = devnet.controls.chain;
    const settings = { REDIS_URL: own(await startRedis()).url };
    replicas = (await Promise.all([0, 1].map(() => spawnRelay(devnet, settings)))).map(own);
    chain.setConsensusDelay(2000);
    devnet.controls.mirror.setLag(5000);
  });

  const transfers = (sender, nonces) => nonces.map((nonce) => sign(sender, { to: devnet.accounts[9].address, nonce }));
  const statuses = () => new Set(chain.records().map(({ status }) => status));

  it('executes 20 shuffled nonces, and pays for no WRONG_NONCE', async () => {
    const [sender] = devnet.accounts;
    const transactions = transfers(sender, [7, 19, 2, 11, 0, 15, 4, 9, 17, 1, 13, 6, 18, 3, 10, 14, 8, 16, 5, 12]);
    const hashes = await Promise.all(
      transactions.map(({ raw }, index) => replicas[index % 2].call('eth_sendRawTransaction', raw)),
    );
    expect(hashes).to.eql(transactions.map(({ hash }) => hash));

    await until(() => chain.nonceOf(sender.address) === 20n, 100_000);
    expect(chain.records()).to.have.length(20);
    expect([...statuses()]).to.eql(['SUCCESS']);
    for (const hash of hashes)
      expect(await until(() => replicas[0].call('eth_getTransactionReceipt', hash))).to.include({ status: '0x1' });
  });

  it('sends the five that a killed replica had queued, and the sender goes on', async () => {
    const [dying, survivor] = replicas;
    const sender = devnet.accounts[1];
    const transactions = transfers(sender, [0, 1, 2, 3, 4, 5]);
    for (const { raw } of transactions.slice(0, 5)) dying.send('eth_sendRawTransaction', raw).catch(() => {});
    await until(async () => (await survivor.call('eth_getTransactionCount', sender.address, 'pending')) === '0x5');
    await dying.close();

    await survivor.call('eth_sendRawTransaction', transactions[5].raw);
    await until(() => chain.nonceOf(sender.address) === 6n, 60_000);
    const ran = chain.records().filter(({ status }) => status !== 'DUPLICATE_TRANSACTION');
    expect(ran.slice(-6).map(({ ethereumHash }) => ethereumHash)).to.eql(transactions.map(({ hash }) => hash));
    expect(statuses()).not.to.include('WRONG_NONCE');
  });
});
